# The Cortex-M4 example as it stands, and again with a simulated board, as QEMU has no MPU6050.
cmake_minimum_required(VERSION 3.16)
set(root "${CMAKE_CURRENT_LIST_DIR}/../../..")
set(CMAKE_TOOLCHAIN_FILE "${root}/examples/cortex-m4/toolchain.cmake")
set(CMAKE_BUILD_TYPE MinSizeRel CACHE STRING "As in the example")
project(emulated C)

add_subdirectory("${root}/examples/cortex-m4" example)
add_subdirectory("${root}/examples/simulator" simulator EXCLUDE_FROM_ALL)
add_executable(simulated.elf simulated_board.c ../world.c
    "${root}/tests/support/mpu6050_model.c" "${root}/tests/support/mpu6050_mock_bus.c")
target_include_directories(simulated.elf PRIVATE .. "${root}/tests")
target_link_libraries(simulated.elf PRIVATE application drvekf_sim)
