# A stand-in for ESP-IDF's build, which reads a component twice: as a script, for what it requires,
# and then as a subdirectory. Configuring this project is the test.
cmake_minimum_required(VERSION 3.16)
set(ESP_PLATFORM 1)

if(CMAKE_SCRIPT_MODE_FILE)
    macro(idf_component_register)
        message(STATUS "registered")
        return()
    endmacro()
    include("${COMPONENT_DIR}/CMakeLists.txt")
    return()
endif()

project(firmware C)
execute_process(COMMAND "${CMAKE_COMMAND}" "-DCOMPONENT_DIR=${COMPONENT_DIR}"
    -P "${CMAKE_CURRENT_LIST_FILE}" RESULT_VARIABLE result OUTPUT_VARIABLE output)
if(NOT result EQUAL 0 OR NOT output MATCHES "registered")
    message(FATAL_ERROR "The component does not register when it is read as a script.")
endif()

function(idf_component_register)
    cmake_parse_arguments(PARSE_ARGV 0 given "" "" "SRCS;INCLUDE_DIRS")
    add_library(component STATIC ${given_SRCS})
    target_include_directories(component PUBLIC ${given_INCLUDE_DIRS})
    set(COMPONENT_LIB component PARENT_SCOPE)
endfunction()
add_subdirectory("${COMPONENT_DIR}" component)

file(GLOB expected "${COMPONENT_DIR}/src/*/*.c")
get_target_property(sources component SOURCES)
get_target_property(includes component INTERFACE_INCLUDE_DIRECTORIES)
get_target_property(options component COMPILE_OPTIONS)
list(SORT sources)
if(NOT sources STREQUAL expected OR NOT EXISTS "${includes}/drvekf/drvekf.h" OR NOT options OR
        TARGET drvekf)
    message(FATAL_ERROR "The component is not the library, with its headers and options, alone.")
endif()
