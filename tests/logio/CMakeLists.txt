drvekf_add_tests(logio drvekf_logio)
