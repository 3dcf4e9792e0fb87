add_library(drvekf_logio STATIC
    bytes.c cell.c clock.c csv.c dataflash.c describe.c doubt.c file.c find.c gpx.c header.c
    heading.c join.c labels.c layout.c log.c message.c notes.c number.c open.c options.c output.c
    part.c pos.c receiver.c recognise.c recorders.c row.c sample.c schema.c source.c stream.c
    table.c text.c turning.c ulog.c)
target_include_directories(drvekf_logio PUBLIC .)
target_compile_definitions(drvekf_logio PRIVATE _XOPEN_SOURCE=700 _FILE_OFFSET_BITS=64)
target_link_libraries(drvekf_logio PUBLIC drvekf)
