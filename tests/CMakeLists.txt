find_path(CMOCKA_INCLUDE_DIR cmocka.h)
find_library(CMOCKA_LIBRARY cmocka)
if(NOT CMOCKA_INCLUDE_DIR OR NOT CMOCKA_LIBRARY)
    message(WARNING "cmocka (Debian: libcmocka-dev) is missing, so the tests are not built. "
        "Pass -DBUILD_TESTING=OFF if that is what you want.")
    return()
endif()

# Tests include "support/support.h", and private headers as "core/check.h". They link the static
# library, because the shared one hides the private functions.
file(GLOB sources CONFIGURE_DEPENDS support/*.c)
add_library(drvekf_test_support STATIC ${sources})
target_include_directories(drvekf_test_support PUBLIC . "${PROJECT_SOURCE_DIR}/src")
target_include_directories(drvekf_test_support SYSTEM PUBLIC "${CMOCKA_INCLUDE_DIR}")
target_link_libraries(drvekf_test_support PUBLIC
    $<TARGET_NAME_IF_EXISTS:drvekf_sim> ${static_library} "${CMOCKA_LIBRARY}")

# drvekf_add_tests(AREA [LIBRARY...]) makes each tests/AREA/test_NAME.c the target test_AREA_NAME
# and the ctest AREA/NAME. The other .c files in that directory are shared by its tests.
function(drvekf_add_tests area)
    file(GLOB shared CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/tests/${area}/*.c")
    set(programs ${shared})
    list(FILTER programs INCLUDE REGEX "/test_[^/]*$")
    list(FILTER shared EXCLUDE REGEX "/test_[^/]*$")
    set(libraries ${ARGN} drvekf_test_support)
    if(programs AND shared)
        add_library(drvekf_test_${area} STATIC ${shared})
        target_link_libraries(drvekf_test_${area} PUBLIC ${libraries})
        set(libraries drvekf_test_${area})
    endif()
    foreach(program IN LISTS programs)
        string(REGEX REPLACE ".*/test_(.*)\\.c$" "\\1" name "${program}")
        add_executable(test_${area}_${name} "${program}")
        target_link_libraries(test_${area}_${name} PRIVATE ${libraries})
        add_test(NAME ${area}/${name} COMMAND test_${area}_${name})
    endforeach()
endfunction()

# A directory with a CMakeLists.txt registers its own tests.
file(GLOB files CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */CMakeLists.txt */test_*.c)
list(TRANSFORM files REPLACE "/.*" "" OUTPUT_VARIABLE areas)
list(REMOVE_DUPLICATES areas)
foreach(area IN LISTS areas)
    if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/${area}/CMakeLists.txt")
        add_subdirectory(${area})
    else()
        drvekf_add_tests(${area})
    endif()
endforeach()
