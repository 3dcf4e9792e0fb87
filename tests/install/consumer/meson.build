project('consumer', 'c')
executable('consumer', 'main.c', dependencies: dependency('drvekf', fallback: 'drvekf'))
