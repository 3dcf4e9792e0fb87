foreach program : programs
  name = fs.stem(program).substring(5)
  test('api' / name,
    executable(f'test_api_@name@', fs.name(program), dependencies: test_support_dep))
endforeach
test('api/names', find_program('check_names.sh'))
