#define _XOPEN_SOURCE 700

#include "scratch.h"

#include <dirent.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char folder[64];

int enter_scratch(void **state)
{
    (void)state;
    snprintf(folder, sizeof folder, "/tmp/drvekf-test-XXXXXX");
    return mkdtemp(folder) == NULL ? -1 : chdir(folder);
}

static int visit_files(bool remove_them)
{
    DIR *listing = opendir(folder);
    if (listing == NULL) {
        return -1;
    }
    int count = 0;
    for (const struct dirent *entry = readdir(listing); entry != NULL; entry = readdir(listing)) {
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0) {
            count += !remove_them || unlinkat(dirfd(listing), entry->d_name, 0) != 0;
        }
    }
    closedir(listing);
    return count;
}

int leave_scratch(void **state)
{
    (void)state;
    return visit_files(true) != 0 || chdir("/") != 0 ? -1 : rmdir(folder);
}

int files_in_scratch(void)
{
    return visit_files(false);
}

void empty_scratch(void)
{
    assert_int_equal(visit_files(true), 0);
}

void check_contains(const char *text, const char *part, const char *file, int line)
{
    if (strstr(text, part) == NULL) {
        print_error("\"%s\" is not in \"%s\"\n", part, text);
        _fail(file, line);
    }
}

void save_bytes(const char *path, const void *bytes, size_t size)
{
    FILE *file = fopen(path, "wb");
    assert_true(file != NULL && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

void save(const char *path, const char *text)
{
    save_bytes(path, text, strlen(text));
}

void add_to(const char *path, const char *format, ...)
{
    FILE *file = fopen(path, "ab");
    assert_non_null(file);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(file, format, arguments);
    va_end(arguments);
    assert_int_equal(fclose(file), 0);
}

const char *load(const char *path)
{
    static char text[4096];
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return "(no such file)";
    }
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    return text;
}

static void say(reading_t *reading, const char *text)
{
    const size_t used = strlen(reading->said);
    snprintf(reading->said + used, sizeof reading->said - used, "%s", text);
}

static bool drain(logio_log_t *log, reading_t *reading, logio_error_t *error)
{
    logio_sample_t sample;
    logio_result_t result;
    while ((result = logio_next(log, &sample, error)) == LOGIO_SAMPLE) {
        if (reading->count < KEPT_SAMPLES) {
            reading->samples[reading->count] = sample;
        }
        reading->count++;
    }
    for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
        reading->skipped += logio_count(log, (logio_sensor_t)sensor).skipped;
    }
    say(reading, logio_notes(log));
    return result == LOGIO_END;
}

static bool parse(char *words, logio_options_t *options, logio_error_t *error)
{
    char *argv[32] = {strtok(words, " ")};
    for (size_t i = 0; argv[i] != NULL; i++) {
        argv[i + 1] = strtok(NULL, " ");
    }
    int taken = 1;
    for (int i = 0; taken > 0 && argv[i] != NULL; i += taken) {
        taken = logio_options_parse(options, &argv[i], error);
    }
    return taken > 0;
}

const reading_t *read_log(const char *path, const char *options)
{
    static reading_t reading;
    memset(&reading, 0, sizeof reading);
    char words[512];
    snprintf(words, sizeof words, "%s", options);
    logio_options_t parsed = {.quiet = true};
    logio_error_t error = {"not an input option"};
    logio_log_t *log = parse(words, &parsed, &error) ? logio_open(path, &parsed, &error) : NULL;
    logio_log_t *truth = log != NULL ? logio_open_truth(log, &error) : NULL;
    if (truth == NULL || !drain(log, &reading, &error) || !drain(truth, &reading, &error)) {
        reading.failed = true;
        say(&reading, error.text);
    }
    if (log != NULL) {
        snprintf(reading.description, sizeof reading.description, "%s", logio_description(log));
        snprintf(reading.doubts, sizeof reading.doubts, "%s", logio_doubts(log));
    }
    logio_close(truth);
    logio_close(log);
    return &reading;
}

const reading_t *read_text(const char *text, const char *options)
{
    save("log.csv", text);
    return read_log("log.csv", options);
}

size_t count_of(const reading_t *reading, logio_sensor_t sensor)
{
    size_t count = 0;
    for (size_t i = 0; i < reading->count && i < KEPT_SAMPLES; i++) {
        count += reading->samples[i].sensor == sensor;
    }
    return count;
}

const logio_sample_t *nth(const reading_t *reading, logio_sensor_t sensor, size_t n)
{
    size_t seen = 0;
    for (size_t i = 0; i < reading->count && i < KEPT_SAMPLES; i++) {
        if (reading->samples[i].sensor == sensor && seen++ == n) {
            return &reading->samples[i];
        }
    }
    fail_msg("only %zu %s samples: %s%s", seen, logio_sensor_name(sensor), reading->description,
             reading->said);
    return reading->samples;
}
