drvekf_add_tests(api)
add_test(NAME api/names COMMAND sh "${CMAKE_CURRENT_SOURCE_DIR}/check_names.sh")
