add_library(drvekf_sim STATIC sim.c sim_defaults.c sim_earth.c sim_motion.c)
target_include_directories(drvekf_sim PUBLIC .)
target_link_libraries(drvekf_sim PUBLIC drvekf)
