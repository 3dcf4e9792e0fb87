replay = executable('drvekf-replay',
  'errors.c', 'filter.c', 'findings.c', 'learned.c', 'main.c', 'options.c', 'plot.c',
  'record.c', 'report.c', 'settings.c', 'summary.c', 'trace.c', 'writers.c',
  dependencies: [logio_dep, drvekf_dep], install: true)
