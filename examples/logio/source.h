/* One table of a file, in any format, as headings and then rows. Private. */
#ifndef LOGIO_SOURCE_H
#define LOGIO_SOURCE_H

#include "bytes.h"
#include "csv.h"
#include "file.h"

#include <drvekf/nmea.h>
#include <drvekf/ubx.h>

#define NAME_BYTES 256
#define CATALOG_ENTRIES ((size_t)1024)

typedef struct {
    char name[NAME_BYTES];
    format_t format;
} catalog_entry_t;

/* The files of a folder, or the tables of a file that have rows. */
typedef struct {
    catalog_entry_t entries[CATALOG_ENTRIES];
    size_t count;
    bool full; /* There were more. */
} catalog_t;

/* Adds a name, unless it is there. */
void logio_catalog_add(catalog_t *catalog, span_t name, format_t format);

typedef struct {
    uint64_t appended[3]; /* Where more was written after a crash. */
    long id;              /* Of the table's messages; negative until it is known. */
    size_t least_size, most_size;
} ulog_state_t;

typedef struct {
    uint8_t lengths[256]; /* By type; zero if unknown. */
    int type;             /* The table's; negative while it has none. */
    uint8_t definition[86];
} dataflash_state_t;

typedef struct {
    DRVEKF_NMEA_STORAGE(nmea_storage);
    DRVEKF_UBX_STORAGE(ubx_storage);
    drvekf_nmea_t *nmea;
    drvekf_ubx_t *ubx;        /* Null if the file has no NAV-PVT. */
    drvekf_nmea_info_t epoch; /* As it was before the last byte. */
    bool unreported;          /* That epoch's fix is yet to come. */
    int64_t day;              /* The last date given, in Unix days. */
    int64_t near_us;          /* A time within half a day of the next fix. */
} receiver_state_t;

typedef struct {
    size_t cells[11]; /* Those of the fix's columns; zero for one that is not there. */
    size_t width;
    bool gps_time;
    int zone_hours;
} pos_state_t;

typedef struct {
    size_t count;
    span_t labels[CSV_MAX_COLUMNS];
    char stamp[32];
} labels_state_t;

/* Starts as all zero but for `file` and `table`. */
typedef struct {
    file_t file;
    char table[NAME_BYTES]; /* Empty if the file has only one. */

    csv_t csv; /* Its record holds the headings, and later the row, whatever the format. */
    char separator;
    bool numeric; /* A row's cells are in `numbers`, with NaN for an empty one. */
    double numbers[CSV_MAX_COLUMNS];

    const char *kind; /* What the format turned out to be, or null. */
    bool dateless;    /* Its stamps are times of day. */
    bool cut_off;     /* It ends inside a record. */
    uint64_t damaged; /* Places where something unreadable was passed over. */

    char headings[CSV_MAX_COLUMNS * sizeof(excerpt_t)]; /* Once kept: each ended by a zero. */
    size_t names_used;
    char names[CSV_MAX_LINE]; /* Holds headings that the file does not spell out. */
    packed_t packed[CSV_MAX_COLUMNS];
    bytes_t bytes;
    union {
        ulog_state_t ulog;
        dataflash_state_t dataflash;
        receiver_state_t receiver;
        pos_state_t pos;
        labels_state_t labels;
    } as;
} source_t;

typedef struct {
    /* Null for a format with one table. */
    bool (*list)(source_t *source, catalog_t *tables, logio_error_t *error);
    bool (*start)(source_t *source, logio_error_t *error);
    logio_result_t (*next)(source_t *source, logio_error_t *error);
} reader_t;

extern const reader_t logio_text_reader, logio_labels_reader, logio_tagged_reader,
    logio_ulog_reader, logio_dataflash_reader, logio_receiver_reader, logio_pos_reader,
    logio_gpx_reader;

bool logio_source_list(source_t *source, catalog_t *tables, logio_error_t *error);

/* Puts the headings in the record: none if the table is not there. */
bool logio_source_start(source_t *source, logio_error_t *error);

logio_result_t logio_source_next(source_t *source, logio_error_t *error);

/* Copies the headings from the record, before the rows replace them. */
void logio_source_keep_headings(source_t *source);

/* How far it has been read. */
int logio_source_percent(const source_t *source);

/* ---- For the readers ---- */

/* Adds a heading and, if it is not null, where its number is. False if there is no room. */
bool logio_source_add(source_t *source, span_t heading, const packed_t *packed);

/* Makes a binary record the current row. */
void logio_source_unpack(source_t *source, const uint8_t *record);

/* The columns of a file of fixes. */
enum {
    FIX_T,
    FIX_LAT,
    FIX_LON,
    FIX_ALT,
    FIX_VE,
    FIX_VN,
    FIX_VU,
    FIX_SIGMA_H,
    FIX_SIGMA_V,
    FIX_SIGMA_VEL,
    FIX_SPEED,
    FIX_COURSE,
    FIX_COLUMNS
};

/* Adds their headings. Time is in µs, and the rest in the log format's units. */
void logio_source_add_fix(source_t *source);
void logio_source_clear(source_t *source, size_t columns);

/* How many name:value pairs a line has. None if they are only a remark after its cells. */
size_t logio_labels_count(span_t line);

#endif
