foreach(case IN ITEMS synthetic recorded)
    add_test(NAME calibrate/${case}
        COMMAND sh "${CMAKE_CURRENT_SOURCE_DIR}/run.sh" $<TARGET_FILE:drvekf-calibrate> ${case})
    set_tests_properties(calibrate/${case} PROPERTIES SKIP_RETURN_CODE 77)
endforeach()
