cmake_minimum_required(VERSION 3.16...3.25)

set(sources)
if(NOT CMAKE_SCRIPT_MODE_FILE) # ESP-IDF first reads this file as a script.
    file(GLOB lists CONFIGURE_DEPENDS src/*/sources.txt)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${lists})
    foreach(list IN LISTS lists)
        get_filename_component(layer "${list}" DIRECTORY)
        file(STRINGS "${list}" names REGEX "\\.c$")
        list(TRANSFORM names PREPEND "${layer}/")
        list(APPEND sources ${names})
    endforeach()
endif()

# ISO mode alone would forbid fused multiply-adds.
set(math_options -ffp-contract=fast -fno-math-errno)

# As an ESP-IDF component, unless another component has taken it in with add_subdirectory().
if(COMMAND idf_component_register AND
        (NOT DEFINED COMPONENT_DIR OR COMPONENT_DIR STREQUAL CMAKE_CURRENT_LIST_DIR))
    idf_component_register(SRCS ${sources} INCLUDE_DIRS include)
    if(TARGET "${COMPONENT_LIB}")
        target_compile_options(${COMPONENT_LIB} PRIVATE ${math_options})
    endif()
    return()
endif()

file(READ include/drvekf/types.h types_h)
string(REGEX MATCH "_MAJOR ([0-9]+).*_MINOR ([0-9]+).*_PATCH ([0-9]+)" unused "${types_h}")
project(drvekf
    VERSION ${CMAKE_MATCH_1}.${CMAKE_MATCH_2}.${CMAKE_MATCH_3}
    DESCRIPTION "Inertial dead reckoning and attitude estimation in portable C"
    LANGUAGES C)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
get_property(hosted GLOBAL PROPERTY TARGET_SUPPORTS_SHARED_LIBS)
option(DRVEKF_DOUBLE "Compute in double rather than float" OFF)
option(DRVEKF_INSTALL "Install the library" ${top_level})

if(top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "The kind of build" FORCE)
endif()
if(top_level OR DRVEKF_INSTALL)
    include(GNUInstallDirs)
endif()

# The library.

function(drvekf_add_library name)
    add_library(${name} ${ARGN})
    target_include_directories(${name} PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
    target_compile_definitions(${name} PUBLIC $<$<BOOL:${DRVEKF_DOUBLE}>:DRVEKF_DOUBLE>)
    if(NOT MSVC)
        target_link_libraries(${name} PUBLIC m)
    endif()
    set_target_properties(${name} PROPERTIES
        OUTPUT_NAME drvekf VERSION ${PROJECT_VERSION}
        SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
        LINKER_LANGUAGE C C_STANDARD 99 C_EXTENSIONS OFF C_VISIBILITY_PRESET hidden
        WINDOWS_EXPORT_ALL_SYMBOLS ON)
endfunction()

drvekf_add_library(drvekf ${sources})
add_library(drvekf::drvekf ALIAS drvekf)
if(hosted)
    set_target_properties(drvekf PROPERTIES POSITION_INDEPENDENT_CODE ON)
endif()
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    # Sections let the linker drop unused code.
    target_compile_options(drvekf PRIVATE ${math_options} -ffunction-sections -fdata-sections)
    if(top_level)
        target_compile_options(drvekf PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion
            -Wdouble-promotion -Wmissing-prototypes -Wvla)
    endif()
endif()

# BUILD_SHARED_LIBS says which kind `drvekf` is. A build of its own makes the other kind as well.
set(libraries drvekf)
set(static_library drvekf)
if(top_level AND hosted AND BUILD_SHARED_LIBS)
    drvekf_add_library(drvekf_static STATIC $<TARGET_OBJECTS:drvekf>)
    list(APPEND libraries drvekf_static)
    set(static_library drvekf_static)
elseif(top_level AND hosted AND NOT WIN32)
    drvekf_add_library(drvekf_shared SHARED $<TARGET_OBJECTS:drvekf>)
    list(APPEND libraries drvekf_shared)
endif()

# Installing.

if(DRVEKF_INSTALL)
    include(CMakePackageConfigHelpers)
    set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/drvekf")
    install(TARGETS ${libraries} EXPORT drvekf INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
    install(DIRECTORY include/drvekf TYPE INCLUDE)
    install(EXPORT drvekf NAMESPACE drvekf:: FILE drvekf-targets.cmake DESTINATION "${package_dir}")
    file(WRITE "${PROJECT_BINARY_DIR}/package/drvekf-config.cmake"
        "include(\"\${CMAKE_CURRENT_LIST_DIR}/drvekf-targets.cmake\")\n")
    write_basic_package_version_file(package/drvekf-config-version.cmake
        COMPATIBILITY SameMajorVersion)
    install(DIRECTORY "${PROJECT_BINARY_DIR}/package/" DESTINATION "${package_dir}")

    # Paths start from the .pc file itself, so that the installed tree can be moved.
    file(RELATIVE_PATH pc_to_include
        "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
    file(GENERATE OUTPUT drvekf.pc CONTENT "\
libdir=\${pcfiledir}/..
includedir=\${pcfiledir}/${pc_to_include}

Name: drvekf
Description: ${PROJECT_DESCRIPTION}
Version: ${PROJECT_VERSION}
Libs: -L\${libdir} -ldrvekf -lm
Cflags: -I\${includedir}$<$<BOOL:${DRVEKF_DOUBLE}>: -DDRVEKF_DOUBLE>
")
    install(FILES "${PROJECT_BINARY_DIR}/drvekf.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
endif()

# The host programs and the tests, which a parent project or a bare-metal build does not get.

if(top_level AND hosted)
    option(DRVEKF_TOOLS "Build the host programs in examples/" ON)
    option(BUILD_TESTING "Build the tests" ON)
    set(CMAKE_C_STANDARD 99)
    set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
    set_target_properties(drvekf PROPERTIES EXPORT_COMPILE_COMMANDS ON)
    if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
        add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)
    endif()
    if(BUILD_SHARED_LIBS AND NOT DEFINED CMAKE_INSTALL_RPATH)
        file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
        set(CMAKE_INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/${bin_to_lib}")
    endif()
    set(BUILD_SHARED_LIBS OFF) # The programs' own libraries are never installed.
    enable_testing()
    if(DRVEKF_TOOLS OR BUILD_TESTING)
        add_subdirectory(examples)
    endif()
    if(BUILD_TESTING)
        add_subdirectory(tests)
    endif()
endif()
