add_library(drvekf_uwb STATIC uwb.c uwb_start.c hall.c)
target_include_directories(drvekf_uwb PUBLIC .)
target_link_libraries(drvekf_uwb PUBLIC drvekf_sim)

add_executable(drvekf-uwb main.c)
target_link_libraries(drvekf-uwb PRIVATE drvekf_uwb)
