#include "source.h"

#include <math.h>

static const reader_t *const readers[] = {
    [FORMAT_TEXT] = &logio_text_reader,
    [FORMAT_LABELS] = &logio_labels_reader,
    [FORMAT_TAGGED] = &logio_tagged_reader,
    [FORMAT_ULOG] = &logio_ulog_reader,
    [FORMAT_DATAFLASH] = &logio_dataflash_reader,
    [FORMAT_RECEIVER] = &logio_receiver_reader,
    [FORMAT_POS] = &logio_pos_reader,
    [FORMAT_GPX] = &logio_gpx_reader,
};

void logio_catalog_add(catalog_t *catalog, span_t name, format_t format)
{
    if (name.length == 0 || name.length >= NAME_BYTES || memchr(name.text, 0, name.length)) {
        return;
    }
    for (size_t i = 0; i < catalog->count; i++) {
        if (span_is(name, catalog->entries[i].name)) {
            return;
        }
    }
    catalog->full = catalog->count == CATALOG_ENTRIES;
    if (!catalog->full) {
        catalog_entry_t *entry = &catalog->entries[catalog->count++];
        memcpy(entry->name, name.text, name.length);
        entry->name[name.length] = '\0';
        entry->format = format;
    }
}

static bool rewind_source(source_t *source, logio_error_t *error)
{
    const file_t *file = &source->file;
    logio_csv_start(&source->csv, file->descriptor, file->path);
    source->csv.record.count = 0;
    source->bytes.descriptor = file->descriptor;
    source->separator = ',';
    source->numeric = file->format != FORMAT_TEXT && file->format != FORMAT_TAGGED;
    return file->format != FORMAT_FOREIGN ||
           logio_fail(error, "%s: cannot be read as it is: it is %s", file->path, file->advice);
}

static bool was_readable(const source_t *source, logio_error_t *error)
{
    return source->bytes.failure == 0 || logio_fail(error, "%s: cannot read: %s", source->file.path,
                                                    strerror(source->bytes.failure));
}

bool logio_source_list(source_t *source, catalog_t *tables, logio_error_t *error)
{
    return rewind_source(source, error) &&
           readers[source->file.format]->list(source, tables, error) && was_readable(source, error);
}

bool logio_source_start(source_t *source, logio_error_t *error)
{
    return rewind_source(source, error) && readers[source->file.format]->start(source, error) &&
           was_readable(source, error);
}

logio_result_t logio_source_next(source_t *source, logio_error_t *error)
{
    const logio_result_t result = readers[source->file.format]->next(source, error);
    return was_readable(source, error) ? result : LOGIO_FAILED;
}

void logio_source_keep_headings(source_t *source)
{
    const csv_record_t *record = &source->csv.record;
    char *out = source->headings;
    for (size_t i = 0; i < record->count; i++) {
        const excerpt_t heading = logio_excerpt(record->cells[i]);
        out = stpcpy(out, heading.text) + 1;
    }
}

int logio_source_percent(const source_t *source)
{
    const csv_t *csv = &source->csv;
    const off_t done = source->bytes.offset > 0 ? source->bytes.offset
                                                : csv->offset - (off_t)(csv->end - csv->next);
    return done < source->file.size ? (int)(100 * done / source->file.size) : 100;
}

bool logio_source_add(source_t *source, span_t heading, const packed_t *packed)
{
    csv_record_t *record = &source->csv.record;
    if (record->count == CSV_MAX_COLUMNS ||
        heading.length > sizeof source->names - source->names_used) {
        return false;
    }
    char *copy = memcpy(source->names + source->names_used, heading.text, heading.length);
    source->names_used += heading.length;
    if (packed != NULL) {
        source->packed[record->count] = *packed;
    }
    record->cells[record->count++] = (span_t){copy, heading.length};
    return true;
}

void logio_source_unpack(source_t *source, const uint8_t *record)
{
    for (size_t i = 0; i < source->csv.record.count; i++) {
        source->numbers[i] = logio_unpack(record, &source->packed[i]);
    }
    source->csv.record.line++;
}

void logio_source_add_fix(source_t *source)
{
    static const char *const headings[FIX_COLUMNS] = {"t (us)",  "lat",       "lon",   "alt",
                                                      "ve",      "vn",        "vu",    "sigma_h",
                                                      "sigma_v", "sigma_vel", "speed", "course"};
    source->csv.record.count = 0;
    for (size_t i = 0; i < FIX_COLUMNS; i++) {
        (void)logio_source_add(source, span_of(headings[i]), NULL);
    }
}

void logio_source_clear(source_t *source, size_t columns)
{
    for (size_t i = 0; i < columns; i++) {
        source->numbers[i] = (double)NAN;
    }
}
