project('drvekf', 'c',
  version: '1.1.0',
  license: 'MIT',
  meson_version: '>=0.63',
  default_options: ['c_std=c99', 'warning_level=3', 'buildtype=debugoptimized',
                    'default_library=both', 'pkgconfig.relocatable=true'])

fs = import('fs')
cc = meson.get_compiler('c')
libm_dep = cc.find_library('m', required: false)

sources = []
foreach folder : ['core', 'math', 'earth', 'kalman', 'ins', 'source', 'track', 'north', 'wind',
                  'terrain', 'fixes', 'compass', 'barometer', 'heading', 'odometry', 'rest', 'motion',
                  'vehicle', 'foot', 'walk', 'airspeed', 'wing', 'rotor', 'range', 'flow', 'profiles',
                  'ahrs', 'calibration', 'drivers']
  if fs.exists('src' / folder / 'sources.txt')
    foreach name : fs.read('src' / folder / 'sources.txt').split()
      sources += files('src' / folder / name)
    endforeach
  endif
endforeach

public = {
  'compile_args': get_option('double') ? ['-DDRVEKF_DOUBLE'] : [],
  'include_directories': include_directories('include'),
  'dependencies': libm_dep,
}

# ISO mode alone would forbid fused multiply-adds. Sections let the linker drop unused code.
flags = ['-ffp-contract=fast', '-fno-math-errno', '-ffunction-sections', '-fdata-sections']
if not meson.is_subproject()
  flags += ['-Wshadow', '-Wconversion', '-Wdouble-promotion', '-Wmissing-prototypes', '-Wvla']
endif
private = {
  'c_args': public['compile_args'] + cc.get_supported_arguments(flags),
  'include_directories': public['include_directories'],
  'dependencies': libm_dep,
  'gnu_symbol_visibility': 'hidden',
}

# A parent project gets the static library and nothing else.
if meson.is_subproject()
  drvekf_static = static_library('drvekf', sources, kwargs: private)
else
  drvekf_lib = library('drvekf', sources, kwargs: private, version: meson.project_version(),
    soversion: '@0@.@1@'.format(meson.project_version().split('.')[0],
      meson.project_version().split('.')[1]),
    install: true)
  install_subdir('include/drvekf', install_dir: get_option('includedir'))
  import('pkgconfig').generate(drvekf_lib, libraries: libm_dep,
    extra_cflags: public['compile_args'],
    description: 'Inertial dead reckoning and attitude estimation in portable C')
  # For the programs, so that they run wherever they are put, and for tests of private functions.
  drvekf_static = static_library('drvekf_internal',
    objects: drvekf_lib.extract_all_objects(recursive: false))
endif

drvekf_dep = declare_dependency(link_with: drvekf_static, kwargs: public)
meson.override_dependency('drvekf', drvekf_dep)

if not meson.is_subproject() and host_machine.system() != 'none'
  cmocka_dep = dependency('cmocka', required: get_option('tests'))
  if get_option('tools') or cmocka_dep.found()
    subdir('examples')
  endif
  if cmocka_dep.found()
    subdir('tests')
  endif
endif
