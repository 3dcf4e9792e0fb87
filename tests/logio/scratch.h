/* A scratch folder as the working directory of each test, and logs read from it. */
#ifndef DRVEKF_TESTS_LOGIO_SCRATCH_H
#define DRVEKF_TESTS_LOGIO_SCRATCH_H

#include "logio.h"
#include "support/support.h"

#define scratch_test(test) cmocka_unit_test_setup_teardown(test, enter_scratch, leave_scratch)
#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)

#define IMU_HEADER "t,gx,gy,gz,ax,ay,az"
#define AT_REST ",0,0,0,0,0,9.81"
#define KEPT_SAMPLES 256

typedef struct {
    bool failed;
    size_t count;
    logio_sample_t samples[KEPT_SAMPLES]; /* The first ones, and then the truth's. */
    uint64_t skipped;
    char said[32768]; /* The notes, and then any error. */
    char description[8192];
    char doubts[8192];
} reading_t;

int enter_scratch(void **state);
int leave_scratch(void **state);
void check_contains(const char *text, const char *part, const char *file, int line);

void save(const char *path, const char *text);
void save_bytes(const char *path, const void *bytes, size_t size);
/* Adds formatted text to the end of a file. */
void add_to(const char *path, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Valid until the next call. */
const char *load(const char *path);
int files_in_scratch(void);
void empty_scratch(void);

/* Reads a whole log. `options` are words of a command line. Valid until the next call. */
const reading_t *read_log(const char *path, const char *options);
/* The same for a wide file with this text. */
const reading_t *read_text(const char *text, const char *options);

/* Fails unless the sensor has that many samples among those kept. Counts from zero. */
const logio_sample_t *nth(const reading_t *reading, logio_sensor_t sensor, size_t n);
size_t count_of(const reading_t *reading, logio_sensor_t sensor);

#endif
