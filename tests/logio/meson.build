scratch_library = static_library('drvekf_test_logio', 'scratch.c',
  dependencies: [test_support_dep, logio_dep])
foreach name : ['faults', 'formats', 'forms', 'output', 'recorders', 'sensors']
  test('logio' / name,
    executable(f'test_logio_@name@', f'test_@name@.c', link_with: scratch_library,
      dependencies: [test_support_dep, logio_dep]),
    timeout: 120)
endforeach
