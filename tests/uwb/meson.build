test('uwb/ranges',
  executable('test_uwb_ranges', 'test_ranges.c', dependencies: [test_support_dep, uwb_dep]),
  timeout: 120)
test('uwb/example', uwb)
