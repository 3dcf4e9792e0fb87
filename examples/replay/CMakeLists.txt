add_executable(drvekf-replay errors.c filter.c findings.c learned.c main.c options.c plot.c
    record.c report.c settings.c summary.c trace.c writers.c)
target_link_libraries(drvekf-replay PRIVATE drvekf_logio drvekf)
install(TARGETS drvekf-replay)
