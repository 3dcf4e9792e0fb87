# cmake -S examples/cortex-m4 -B build-m4 && cmake --build build-m4
cmake_minimum_required(VERSION 3.16)
set(CMAKE_TOOLCHAIN_FILE "${CMAKE_CURRENT_LIST_DIR}/toolchain.cmake" CACHE FILEPATH "The compiler")
set(CMAKE_BUILD_TYPE MinSizeRel CACHE STRING "The kind of build")
project(firmware C)

set(DRVEKF_DIR "${CMAKE_CURRENT_LIST_DIR}/../.." CACHE PATH "A copy of drvekf")
add_subdirectory("${DRVEKF_DIR}" drvekf)

# Everything but the board.
add_library(application OBJECT main.c startup.c)
target_include_directories(application PUBLIC .)
target_compile_options(application PUBLIC -Wall -Wextra -ffunction-sections --specs=nano.specs)
target_link_libraries(application PUBLIC drvekf::drvekf)
target_link_options(application PUBLIC -nostartfiles --specs=nano.specs --specs=nosys.specs
    "-T${CMAKE_CURRENT_LIST_DIR}/memory.ld" -Wl,--gc-sections)

add_executable(firmware.elf board_mps2.c)
target_link_libraries(firmware.elf PRIVATE application)
