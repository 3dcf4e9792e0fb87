# Libraries come before the programs that use them. The other directories are projects of their own.
foreach directory : ['logio', 'simulator', 'replay', 'calibrate', 'uwb']
  if fs.exists(directory / 'meson.build')
    subdir(directory)
  endif
endforeach

run_target('arduino-zip', command: ['sh', meson.current_source_dir() / 'arduino/make_zip.sh',
  meson.project_build_root() / 'drvekf-arduino.zip'])
