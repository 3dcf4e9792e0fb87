# For run.sh, which links it into the Linux example.
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    add_library(drvekf_fake_devices STATIC EXCLUDE_FROM_ALL fake_devices.c)
    target_link_libraries(drvekf_fake_devices PRIVATE drvekf_test_world)
endif()
