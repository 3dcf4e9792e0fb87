uwb_dep = declare_dependency(include_directories: '.', dependencies: sim_dep,
  link_with: static_library('drvekf_uwb', 'uwb.c', 'uwb_start.c', 'hall.c', dependencies: sim_dep))

uwb = executable('drvekf-uwb', 'main.c', dependencies: uwb_dep)
