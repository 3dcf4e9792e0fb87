/* Opens a file and tells its format by its first bytes. Private. */
#ifndef LOGIO_FILE_H
#define LOGIO_FILE_H

#include "message.h"

#include <sys/stat.h>

#define PATH_BYTES 4096
#define HEAD_BYTES 4096

typedef enum {
    FORMAT_TEXT,   /* Columns under a header. */
    FORMAT_LABELS, /* Lines of name:value. */
    /* These three hold several tables. */
    FORMAT_TAGGED, /* Text whose first cell names the row's table. */
    FORMAT_ULOG,
    FORMAT_DATAFLASH,
    /* These three hold fixes alone, and the first is preferred. */
    FORMAT_RECEIVER, /* NMEA, UBX or both. */
    FORMAT_POS,
    FORMAT_GPX,
    FORMAT_FOREIGN /* Known, but not read. */
} format_t;

static inline bool holds_tables(format_t format)
{
    return format >= FORMAT_TAGGED && format <= FORMAT_DATAFLASH;
}

static inline bool holds_fixes(format_t format)
{
    return format >= FORMAT_RECEIVER && format <= FORMAT_GPX;
}

typedef struct {
    char path[PATH_BYTES];
    int descriptor; /* Seekable; negative while closed. */
    off_t size;
    format_t format;
    const char *advice;        /* For a foreign file: what it is, and how to export it. */
    char head[HEAD_BYTES + 1]; /* Its first bytes, less any zeros. */
} file_t;

/* Opens `name` in `folder`, or `name` itself if that is null; "-" is standard input. Close the file
 * even after a failure. */
bool logio_file_open(file_t *file, const char *folder, const char *name, logio_error_t *error);

/* The same file under a descriptor of its own. */
bool logio_file_copy(file_t *copy, const file_t *file, logio_error_t *error);

void logio_file_close(file_t *file);

/* Marks the file as one of the program's inputs, which no output may replace. */
void logio_file_protect(const file_t *file);
bool logio_file_is_protected(const struct stat *status);

/* What follows the last slash, and the last dot after that; "" if there is no dot. */
const char *logio_base_name(const char *path);
const char *logio_extension(const char *path);

#endif
