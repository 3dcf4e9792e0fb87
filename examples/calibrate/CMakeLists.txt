add_executable(drvekf-calibrate main.c fits.c options.c)
target_link_libraries(drvekf-calibrate PRIVATE drvekf_logio drvekf)
install(TARGETS drvekf-calibrate)
