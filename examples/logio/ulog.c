/* PX4's ULog. A table is one instance of a topic, named as ulog2csv names its file. */
#include "source.h"

#include <stdlib.h>

#define FILE_HEADER 16
#define MESSAGE_HEADER 3 /* The size of what follows, and a letter for the kind. */
#define LARGEST_MESSAGE ((size_t)65535)
#define FORMAT_BYTES ((size_t)1 << 20)
#define MOST_DEPTH 4
#define MOST_STEPS 200000
#define SMALLEST_USUAL 8
#define LARGEST_TOPIC 2048 /* Far more than any has; used only to find the way after damage. */

typedef struct {
    uint8_t kind;
    const uint8_t *body;
    size_t size;
} message_t;

/* ---- Messages ---- */

static size_t size_at(const uint8_t *header)
{
    return (size_t)logio_little_endian(header, 2);
}

/* Whether three messages of usual kinds and sizes begin here, which chance seldom brings about. */
static bool is_in_step(bytes_t *bytes)
{
    size_t ahead = 0;
    for (int i = 0; i < 3; i++) {
        const uint8_t *at = logio_bytes_peek(bytes, ahead + MESSAGE_HEADER);
        if (at == NULL || at[ahead + 2] == 0 || strchr("ADFP", at[ahead + 2]) == NULL ||
            size_at(at + ahead) < SMALLEST_USUAL || size_at(at + ahead) > LARGEST_TOPIC) {
            return false;
        }
        ahead += MESSAGE_HEADER + size_at(at + ahead);
    }
    return true;
}

static bool find_step(source_t *source)
{
    bytes_t *bytes = &source->bytes;
    for (bytes->offset++; logio_bytes_peek(bytes, MESSAGE_HEADER) != NULL; bytes->offset++) {
        if (is_in_step(bytes)) {
            source->damaged++;
            return true;
        }
    }
    source->cut_off = true;
    return false;
}

/* What is appended after a crash may begin in the middle of a message. */
static bool skip_to_appended(source_t *source, size_t length)
{
    const uint64_t offset = (uint64_t)source->bytes.offset;
    for (size_t i = 0; i < COUNT_OF(source->as.ulog.appended); i++) {
        const uint64_t appended = source->as.ulog.appended[i];
        if (offset < appended && appended < offset + length) {
            source->bytes.offset = (off_t)appended;
            return true;
        }
    }
    return false;
}

static bool is_kind(uint8_t letter)
{
    return letter >= 'A' && letter <= 'Z';
}

/* A message counts only if another follows it, or the file's end: else part of it may be lost. */
static bool next_message(source_t *source, message_t *message)
{
    bytes_t *bytes = &source->bytes;
    for (const uint8_t *at; (at = logio_bytes_peek(bytes, MESSAGE_HEADER)) != NULL;) {
        const size_t length = MESSAGE_HEADER + size_at(at);
        const bool sound = is_kind(at[2]) && (at[2] != 'D' || length <= 4 * (size_t)LARGEST_TOPIC);
        if (skip_to_appended(source, length)) {
            continue;
        }
        at = logio_bytes_peek(bytes, length + MESSAGE_HEADER);
        const bool followed = at == NULL || is_kind(at[length + 2]);
        at = logio_bytes_peek(bytes, length);
        if (sound && followed && at != NULL) {
            *message = (message_t){at[2], at + MESSAGE_HEADER, length - MESSAGE_HEADER};
            bytes->offset += (off_t)length;
            return true;
        }
        if (!find_step(source)) {
            return false;
        }
    }
    source->cut_off = source->cut_off || bytes->offset < source->file.size;
    return false;
}

static bool read_flags(source_t *source, logio_error_t *error)
{
    enum {
        INCOMPATIBLE = 8,
        OFFSETS = 16,
        FLAGS_SIZE = 40,
        DATA_APPENDED = 1
    };
    source->bytes.offset = FILE_HEADER;
    const uint8_t *at = logio_bytes_peek(&source->bytes, MESSAGE_HEADER + FLAGS_SIZE);
    if (at == NULL || at[2] != 'B') {
        return true; /* The first version has none. */
    }
    at += MESSAGE_HEADER;
    const uint64_t incompatible = logio_little_endian(at + INCOMPATIBLE, 8);
    for (size_t i = 0; i < 3 && incompatible == DATA_APPENDED; i++) {
        source->as.ulog.appended[i] = logio_little_endian(at + OFFSETS + 8 * i, 8);
    }
    return incompatible <= DATA_APPENDED ||
           logio_fail(error, "%s: this ULog needs a later reader. Export it with ulog2csv",
                      source->file.path);
}

/* The table that a subscription opens, and the id of its messages. Negative for other messages. */
static long subscription(const message_t *message, char name[NAME_BYTES])
{
    if (message->kind != 'A' || message->size <= 3) {
        return -1;
    }
    (void)snprintf(name, NAME_BYTES, "%.*s_%u", (int)message->size - 3,
                   (const char *)message->body + 3, message->body[0]);
    return (long)logio_little_endian(message->body + 1, 2);
}

static long data_id(const message_t *message)
{
    return message->kind == 'D' && message->size > 2 ? (long)logio_little_endian(message->body, 2)
                                                     : -1;
}

static bool list(source_t *source, catalog_t *tables, logio_error_t *error)
{
    char(*names)[NAME_BYTES] = calloc(CATALOG_ENTRIES, NAME_BYTES);
    const bool good =
        names != NULL ? read_flags(source, error) : logio_fail(error, "out of memory");
    for (message_t message; good && names != NULL && next_message(source, &message);) {
        char name[NAME_BYTES];
        long id = subscription(&message, name);
        if (id >= 0 && (size_t)id < CATALOG_ENTRIES) {
            memcpy(names[id], name, sizeof name);
        }
        id = data_id(&message);
        if (id >= 0 && (size_t)id < CATALOG_ENTRIES && names[id][0] != '\0') {
            logio_catalog_add(tables, span_of(names[id]), FORMAT_ULOG);
            names[id][0] = '\0';
        }
    }
    free((void *)names);
    return good;
}

/* ---- Formats: "name:type field;type[count] field;" ---- */

static const struct {
    const char *name;
    size_t size;
    packing_t packing;
} types[] = {
    {"int8_t", 1, PACKED_SIGNED},  {"uint8_t", 1, PACKED_UNSIGNED},
    {"int16_t", 2, PACKED_SIGNED}, {"uint16_t", 2, PACKED_UNSIGNED},
    {"int32_t", 4, PACKED_SIGNED}, {"uint32_t", 4, PACKED_UNSIGNED},
    {"int64_t", 8, PACKED_SIGNED}, {"uint64_t", 8, PACKED_UNSIGNED},
    {"float", 4, PACKED_FLOAT},    {"double", 8, PACKED_FLOAT},
    {"bool", 1, PACKED_UNSIGNED},  {"char", 1, PACKED_UNSIGNED},
};

/* Every format, each ended by a zero, and an empty one last. */
static void collect_formats(source_t *source, char *formats)
{
    size_t used = 0;
    for (message_t message; next_message(source, &message) && message.kind != 'D';) {
        const size_t length = strnlen((const char *)message.body, message.size);
        if (message.kind == 'F' && length > 0 && used + length + 2 <= FORMAT_BYTES) {
            memcpy(formats + used, message.body, length);
            used += length + 1;
        }
    }
}

static const char *fields_of(const char *formats, span_t name)
{
    for (const char *at = formats; *at != '\0'; at += strlen(at) + 1) {
        if (strncmp(at, name.text, name.length) == 0 && at[name.length] == ':') {
            return at + name.length + 1;
        }
    }
    return NULL;
}

/* A place in a format, which may be nested in another. */
typedef struct {
    const char *field;
    unsigned long element;
    size_t prefix; /* The length of the heading's part that names the outer fields. */
} level_t;

typedef struct {
    const char *formats;
    level_t levels[MOST_DEPTH];
    size_t depth;
    char heading[NAME_BYTES];
} walk_t;

/* Takes one element of one field. False if the format is not understood. */
static bool take_element(source_t *source, walk_t *walk)
{
    level_t *level = &walk->levels[walk->depth - 1];
    const char *field = level->field;
    const size_t length = strcspn(field, ";");
    const span_t type = {field, strcspn(field, "[ ;")};
    const bool array = field[type.length] == '[';
    const unsigned long count = array ? strtoul(field + type.length + 1, NULL, 10) : 1;
    const size_t space = strcspn(field, " ;");
    if (space == length || count == 0) {
        return false;
    }
    char *own = walk->heading + level->prefix;
    const size_t room = sizeof walk->heading - level->prefix - sizeof "[65535].";
    (void)snprintf(own, room, "%.*s", (int)(length - space - 1), field + space + 1);
    if (array) {
        (void)snprintf(own + strlen(own), sizeof "[65535]", "[%u]", (uint16_t)level->element);
    }
    if (++level->element == count) {
        *level = (level_t){field + length + (field[length] == ';'), 0, level->prefix};
    }
    ulog_state_t *state = &source->as.ulog;
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (span_is(type, types[i].name)) {
            const packed_t packed = {state->most_size, types[i].size, types[i].packing, 1};
            state->most_size += packed.size;
            if (own[0] != '_' && logio_source_add(source, span_of(walk->heading), &packed)) {
                state->least_size = state->most_size; /* Padding at the end is not written. */
            }
            return state->most_size <= LARGEST_MESSAGE;
        }
    }
    const char *inner = fields_of(walk->formats, type);
    const size_t prefix = strlen(walk->heading) + 1;
    if (inner == NULL || walk->depth == MOST_DEPTH || prefix > sizeof walk->heading / 2) {
        return false;
    }
    walk->heading[prefix - 1] = '.';
    walk->levels[walk->depth++] = (level_t){inner, 0, prefix};
    return true;
}

static bool add_columns(source_t *source, const char *formats)
{
    const char *instance = strrchr(source->table, '_');
    const span_t topic = {source->table, instance != NULL ? (size_t)(instance - source->table) : 0};
    walk_t walk = {.formats = formats, .levels = {{fields_of(formats, topic), 0, 0}}, .depth = 1};
    bool good = walk.levels[0].field != NULL;
    for (int steps = 0; good && walk.depth > 0; steps++) {
        if (*walk.levels[walk.depth - 1].field == '\0') {
            walk.depth--;
        } else {
            good = steps < MOST_STEPS && take_element(source, &walk);
        }
    }
    return good;
}

static bool start(source_t *source, logio_error_t *error)
{
    if (!read_flags(source, error)) {
        return false;
    }
    char *formats = calloc(1, FORMAT_BYTES);
    if (formats == NULL) {
        return logio_fail(error, "out of memory");
    }
    collect_formats(source, formats);
    const bool good = add_columns(source, formats);
    free(formats);
    source->bytes.offset = FILE_HEADER;
    source->damaged = 0;
    source->as.ulog.id = -1;
    source->kind = "ULog";
    return good || logio_fail(error, "%s: the format of %s is missing or damaged",
                              source->file.path, source->table);
}

static logio_result_t next(source_t *source, logio_error_t *error)
{
    (void)error;
    ulog_state_t *state = &source->as.ulog;
    for (message_t message; next_message(source, &message);) {
        char name[NAME_BYTES];
        const long id = subscription(&message, name);
        if (id >= 0 && strcmp(name, source->table) == 0) {
            state->id = id;
        } else if (state->id >= 0 && data_id(&message) == state->id) {
            const size_t size = message.size - 2;
            if (size >= state->least_size && size <= state->most_size) {
                logio_source_unpack(source, message.body + 2);
                return LOGIO_SAMPLE;
            }
            source->damaged++;
        }
    }
    return LOGIO_END;
}

const reader_t logio_ulog_reader = {list, start, next};
