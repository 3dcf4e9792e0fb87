drvekf_add_tests(uwb drvekf_uwb)
add_test(NAME uwb/example COMMAND drvekf-uwb)
