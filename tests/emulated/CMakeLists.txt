# The host's side of the emulator runs. They need cross compilers, so run.sh starts them, not ctest.
add_library(drvekf_test_world STATIC EXCLUDE_FROM_ALL world.c transcript.c)
target_include_directories(drvekf_test_world PUBLIC .)
target_link_libraries(drvekf_test_world PUBLIC drvekf_test_support)

add_executable(check_drive EXCLUDE_FROM_ALL check_drive.c)
target_link_libraries(check_drive PRIVATE drvekf_test_world)

find_path(SIMAVR_INCLUDE_DIR sim_avr.h PATH_SUFFIXES simavr)
if(SIMAVR_INCLUDE_DIR)
    add_executable(check_sketches EXCLUDE_FROM_ALL check_sketches.c arduino_board.c)
    target_include_directories(check_sketches SYSTEM PRIVATE "${SIMAVR_INCLUDE_DIR}")
    target_link_libraries(check_sketches PRIVATE drvekf_test_world simavr)
endif()
