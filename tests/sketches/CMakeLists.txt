# For run.sh, which links it with the sketches and a stand-in core. Those need a C++ compiler.
add_library(drvekf_sketch_bench STATIC EXCLUDE_FROM_ALL bench.c check_on_host.c)
target_link_libraries(drvekf_sketch_bench PRIVATE drvekf_test_world)

add_test(NAME sketches/esp-idf COMMAND "${CMAKE_COMMAND}" "-DCOMPONENT_DIR=${PROJECT_SOURCE_DIR}"
    -S "${CMAKE_CURRENT_SOURCE_DIR}/esp-idf" -B "${CMAKE_CURRENT_BINARY_DIR}/esp-idf")
