executable('drvekf-calibrate',
  'main.c', 'fits.c', 'options.c',
  dependencies: [logio_dep, drvekf_dep], install: true)
