add_custom_target(arduino-zip
    "${CMAKE_COMMAND}" -E env "CMAKE=${CMAKE_COMMAND}"
        sh "${CMAKE_CURRENT_SOURCE_DIR}/make_zip.sh" "${PROJECT_BINARY_DIR}/drvekf-arduino.zip"
    VERBATIM)
