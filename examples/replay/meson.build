replay = executable('drvekf-replay',
  'coast.c', 'errors.c', 'filter.c', 'findings.c', 'learned.c', 'main.c', 'options.c', 'plot.c',
  'profiles.c', 'record.c', 'report.c', 'sensors.c', 'settings.c', 'summary.c', 'sweep.c',
  'trace.c', 'writers.c',
  dependencies: [logio_dep, drvekf_dep], install: true)
