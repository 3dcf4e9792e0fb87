sim_lib = static_library('drvekf_sim', 'sim.c', 'sim_defaults.c', 'sim_earth.c', 'sim_flight.c',
  'sim_motion.c', dependencies: drvekf_dep)
sim_dep = declare_dependency(link_with: sim_lib, include_directories: '.',
  dependencies: drvekf_dep)

simulate = executable('drvekf-simulate', 'main.c', dependencies: [sim_dep, logio_dep])
