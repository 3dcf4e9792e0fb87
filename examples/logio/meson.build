logio_lib = static_library('drvekf_logio',
  'bytes.c', 'cell.c', 'clock.c', 'csv.c', 'dataflash.c', 'describe.c', 'doubt.c', 'file.c',
  'find.c', 'gpx.c', 'header.c', 'heading.c', 'join.c', 'labels.c', 'layout.c', 'log.c',
  'message.c', 'notes.c', 'number.c', 'open.c', 'options.c', 'output.c', 'part.c', 'pos.c',
  'receiver.c', 'recognise.c', 'recorders.c', 'row.c', 'sample.c', 'schema.c', 'source.c',
  'stream.c', 'table.c', 'text.c', 'turning.c', 'ulog.c',
  c_args: '-D_XOPEN_SOURCE=700', dependencies: drvekf_dep)
logio_dep = declare_dependency(link_with: logio_lib, include_directories: '.',
  dependencies: drvekf_dep)
