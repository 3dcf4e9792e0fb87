# Every directory here with a CMakeLists.txt is part of this build, but for the standalone projects.
file(GLOB lists CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */CMakeLists.txt)
list(FILTER lists EXCLUDE REGEX "^(cortex-m4|linux)/")
foreach(list IN LISTS lists)
    get_filename_component(directory "${list}" DIRECTORY)
    add_subdirectory("${directory}")
endforeach()
