add_library(drvekf_logio STATIC
    csv.c doubt.c header.c heading.c log.c message.c number.c options.c output.c row.c sample.c
    schema.c stream.c table.c)
target_include_directories(drvekf_logio PUBLIC .)
target_compile_definitions(drvekf_logio PRIVATE _XOPEN_SOURCE=700 _FILE_OFFSET_BITS=64)
target_link_libraries(drvekf_logio PUBLIC drvekf)
