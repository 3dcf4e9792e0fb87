add_executable(drvekf-replay coast.c errors.c filter.c findings.c learned.c main.c options.c plot.c
    profiles.c record.c report.c sensors.c settings.c summary.c sweep.c trace.c writers.c)
target_link_libraries(drvekf-replay PRIVATE drvekf_logio drvekf)
install(TARGETS drvekf-replay)
