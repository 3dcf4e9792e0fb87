add_library(drvekf_sim STATIC sim.c sim_defaults.c sim_earth.c sim_flight.c sim_motion.c)
target_include_directories(drvekf_sim PUBLIC .)
target_link_libraries(drvekf_sim PUBLIC drvekf)

add_executable(drvekf-simulate main.c)
target_link_libraries(drvekf-simulate PRIVATE drvekf_sim drvekf_logio)
