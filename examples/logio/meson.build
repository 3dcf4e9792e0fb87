logio_lib = static_library('drvekf_logio',
  'csv.c', 'doubt.c', 'header.c', 'heading.c', 'log.c', 'message.c', 'number.c', 'options.c',
  'output.c', 'row.c', 'sample.c', 'schema.c', 'stream.c', 'table.c',
  c_args: '-D_XOPEN_SOURCE=700', dependencies: drvekf_dep)
logio_dep = declare_dependency(link_with: logio_lib, include_directories: '.',
  dependencies: drvekf_dep)
