tool = static_library('drvekf_test_replay', 'tool.c', dependencies: test_support_dep,
  c_args: ['-DREPLAY_PATH="@0@"'.format(replay.full_path()),
           '-DSIMULATE_PATH="@0@"'.format(simulate.full_path())])
foreach name : ['estimate', 'failures', 'files', 'outages', 'report']
  test('replay' / name,
    executable(f'test_replay_@name@', f'test_@name@.c', link_with: tool,
      dependencies: [test_support_dep, logio_dep]),
    depends: [replay, simulate], timeout: 600)
endforeach
