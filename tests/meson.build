# The tests are found as in CMakeLists.txt. After adding one, run `meson setup --reconfigure`.
found = run_command('sh', '-c', 'cd "$0" && ls */*.c', meson.current_source_dir(), check: true)
areas = {}
foreach path : found.stdout().split()
  areas += {fs.parent(path): areas.get(fs.parent(path), []) + [path]}
endforeach

support = {
  'include_directories': include_directories('.', '../src'),
  'dependencies': [drvekf_dep, sim_dep, cmocka_dep],
}
test_support_dep = declare_dependency(kwargs: support,
  link_with: static_library('drvekf_test_support', areas['support'], kwargs: support))

# A directory that registers its own tests with CMake does so here too, or is left to CMake.
foreach area, paths : areas
  programs = []
  shared = []
  foreach path : paths
    if fs.name(path).startswith('test_')
      programs += path
    else
      shared += path
    endif
  endforeach
  if fs.exists(area / 'meson.build')
    subdir(area)
  elif programs.length() > 0 and not fs.exists(area / 'CMakeLists.txt')
    helpers = []
    if shared.length() > 0
      helpers = static_library('drvekf_test_' + area, shared, dependencies: test_support_dep)
    endif
    foreach program : programs
      name = fs.stem(program).substring(5)
      test(area / name,
        executable(f'test_@area@_@name@', program, link_with: helpers,
          dependencies: test_support_dep),
        timeout: 600)
    endforeach
  endif
endforeach
