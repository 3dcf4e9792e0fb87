/* ArduPilot's binary DataFlash log. A table is one type of record. */
#include "source.h"

#define HEADER 3 /* Two fixed bytes, and the type. */
#define FMT_TYPE 128
#define FMT_LENGTH 89

/* Where the parts of a definition are, after the header. */
enum {
    FMT_DEFINED = 0,
    FMT_DEFINED_LENGTH = 1,
    FMT_NAME = 2,
    FMT_LETTERS = 6,
    FMT_HEADINGS = 22,
    FMT_END = 86
};

/* A divisor of zero marks text and arrays, which give no column. */
static const struct {
    char letter;
    uint8_t size;
    packing_t packing;
    double divisor;
} letters[] = {
    {'b', 1, PACKED_SIGNED, 1},     {'B', 1, PACKED_UNSIGNED, 1},  {'M', 1, PACKED_UNSIGNED, 1},
    {'h', 2, PACKED_SIGNED, 1},     {'H', 2, PACKED_UNSIGNED, 1},  {'i', 4, PACKED_SIGNED, 1},
    {'I', 4, PACKED_UNSIGNED, 1},   {'q', 8, PACKED_SIGNED, 1},    {'Q', 8, PACKED_UNSIGNED, 1},
    {'f', 4, PACKED_FLOAT, 1},      {'d', 8, PACKED_FLOAT, 1},     {'c', 2, PACKED_SIGNED, 100},
    {'C', 2, PACKED_UNSIGNED, 100}, {'e', 4, PACKED_SIGNED, 100},  {'E', 4, PACKED_UNSIGNED, 100},
    {'L', 4, PACKED_SIGNED, 1e7},   {'g', 2, PACKED_UNSIGNED, 0},  {'n', 4, PACKED_UNSIGNED, 0},
    {'N', 16, PACKED_UNSIGNED, 0},  {'Z', 64, PACKED_UNSIGNED, 0}, {'a', 64, PACKED_UNSIGNED, 0},
};

static span_t text_at(const uint8_t *definition, size_t from, size_t to)
{
    const char *text = (const char *)definition + from;
    return (span_t){text, strnlen(text, to - from)};
}

static bool is_header(const uint8_t *at)
{
    return at[0] == 0xA3 && at[1] == 0x95;
}

/* There is no checksum, so a record counts only if another follows it, or the file's end. Null
 * after the last. */
static const uint8_t *next_record(source_t *source)
{
    bytes_t *bytes = &source->bytes;
    uint8_t *lengths = source->as.dataflash.lengths;
    bool lost = false;
    for (const uint8_t *at; (at = logio_bytes_peek(bytes, HEADER)) != NULL; bytes->offset++) {
        const size_t length = at[2] == FMT_TYPE ? FMT_LENGTH : lengths[at[2]];
        if (is_header(at) && length >= HEADER) {
            at = logio_bytes_peek(bytes, length + 2);
            const bool followed = at == NULL || is_header(at + length);
            at = logio_bytes_peek(bytes, length);
            /* A definition is too precious to lose, and its own text shows if it is torn. */
            if (at != NULL && (followed || (at[2] == FMT_TYPE && !lost))) {
                if (at[2] == FMT_TYPE) {
                    lengths[at[HEADER + FMT_DEFINED]] = at[HEADER + FMT_DEFINED_LENGTH];
                }
                source->damaged += lost;
                bytes->offset += (off_t)length;
                return at;
            }
        }
        lost = true;
    }
    source->cut_off = source->cut_off || bytes->offset < source->file.size;
    return NULL;
}

static bool list(source_t *source, catalog_t *tables, logio_error_t *error)
{
    (void)error;
    uint8_t definitions[256][FMT_LETTERS] = {{0}};
    for (const uint8_t *record; (record = next_record(source)) != NULL;) {
        uint8_t *definition = definitions[record[2]];
        if (record[2] == FMT_TYPE) {
            memcpy(definitions[record[HEADER + FMT_DEFINED]], record + HEADER, FMT_LETTERS);
        } else if (definition[FMT_NAME] != 0) {
            logio_catalog_add(tables, text_at(definition, FMT_NAME, FMT_LETTERS), FORMAT_DATAFLASH);
            definition[FMT_NAME] = 0;
        }
    }
    return true;
}

static bool add_columns(source_t *source, const uint8_t *definition)
{
    const span_t format = text_at(definition, FMT_LETTERS, FMT_HEADINGS);
    span_t headings = text_at(definition, FMT_HEADINGS, FMT_END);
    size_t offset = HEADER;
    for (size_t i = 0; i < format.length; i++) {
        size_t kind = 0;
        while (kind < COUNT_OF(letters) && letters[kind].letter != format.text[i]) {
            kind++;
        }
        if (kind == COUNT_OF(letters)) {
            return offset <= definition[FMT_DEFINED_LENGTH]; /* What came before it still holds. */
        }
        const packed_t packed = {offset, letters[kind].size, letters[kind].packing,
                                 letters[kind].divisor};
        const span_t heading = span_take(&headings, ',');
        if (packed.divisor != 0) {
            (void)logio_source_add(source, heading, &packed);
        }
        offset += packed.size;
    }
    return offset == definition[FMT_DEFINED_LENGTH];
}

static bool start(source_t *source, logio_error_t *error)
{
    dataflash_state_t *state = &source->as.dataflash;
    source->kind = "DataFlash";
    for (const uint8_t *record; (record = next_record(source)) != NULL;) {
        const uint8_t *definition = record + HEADER;
        if (record[2] == FMT_TYPE && definition[FMT_DEFINED] != FMT_TYPE &&
            span_is(text_at(definition, FMT_NAME, FMT_LETTERS), source->table)) {
            memcpy(state->definition, definition, FMT_END);
            state->type = definition[FMT_DEFINED];
            return add_columns(source, definition) ||
                   logio_fail(error, "%s: the format of %s is damaged", source->file.path,
                              source->table);
        }
    }
    state->type = -1;
    return true;
}

static logio_result_t next(source_t *source, logio_error_t *error)
{
    (void)error;
    dataflash_state_t *state = &source->as.dataflash;
    for (const uint8_t *record; (record = next_record(source)) != NULL;) {
        if (record[2] == state->type) {
            logio_source_unpack(source, record);
            return LOGIO_SAMPLE;
        }
        if (record[2] == FMT_TYPE && record[HEADER] == state->definition[FMT_DEFINED]) {
            const bool same = memcmp(record + HEADER, state->definition, FMT_HEADINGS) == 0;
            state->type = same ? record[HEADER] : -1;
            source->damaged += !same;
        }
    }
    return LOGIO_END;
}

const reader_t logio_dataflash_reader = {list, start, next};
