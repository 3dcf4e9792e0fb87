# Libraries come before the programs that use them. The other directories are projects of their own.
foreach directory : ['logio', 'simulator', 'replay', 'calibrate']
  if fs.exists(directory / 'meson.build')
    subdir(directory)
  endif
endforeach
