/* The calls that firmware would make, behind one face for both filters. */
#ifndef REPLAY_FILTER_H
#define REPLAY_FILTER_H

#include "sensors.h"
#include "settings.h"

#include <drvekf/calibration.h>
#include <drvekf/ins.h>

#define MAX_HISTORY_STEPS 1000U
#define MAX_STORED_BYTES 4096 /* More than any stored record takes. */

/* The parts of an estimate that are known. */
enum {
    HAS_TILT = 0x01,
    HAS_ATTITUDE = 0x02,
    HAS_VELOCITY = 0x04,
    HAS_LOCAL = 0x08,
    HAS_PLACE = 0x10,
    HAS_HEIGHT = 0x20
};

/* The attitude filter fills in the parts that it has. Its flags have the same bits. */
typedef struct {
    int64_t time_us;
    unsigned known; /* HAS_ bits. */
    drvekf_geodetic_t place;
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
} estimate_t;

typedef struct {
    uint8_t bytes[MAX_STORED_BYTES];
    size_t size;
} stored_t;

typedef struct {
    config_t config;
    stored_t loaded; /* The state that it started from, if any. */
    drvekf_calibration_t calibration;
    drvekf_ins_t *ins; /* One of these two is null. */
    drvekf_ahrs_t *ahrs;
    bool uses[LOGIO_SENSOR_COUNT];
    bool own_frame;      /* A position and yaw that are not tied to the Earth are of use. */
    uint32_t once_valid; /* The flags that have been up since the filter levelled. */
    DRVEKF_AHRS_STORAGE(ahrs_storage);
    drvekf_storage_t ins_storage[DRVEKF_STORAGE_LENGTH(
        DRVEKF_INS_SIZE_WITH_HISTORY(DRVEKF_INS_FEATURES_ALL, MAX_HISTORY_STEPS))];
} filter_t;

/* `filter` must start as zero. */
bool filter_start(filter_t *filter, const options_t *options, const logio_log_t *log,
                  logio_error_t *error);
/* Starts `twin`, which must be zero, just as `filter` was started. */
void filter_start_twin(filter_t *twin, const filter_t *filter);
drvekf_status_t filter_add(filter_t *filter, logio_sample_t sample);
void filter_read(filter_t *filter, int64_t time_us, estimate_t *estimate);
bool filter_save(const filter_t *filter, bool with_pose, FILE *out, logio_error_t *error);

static inline bool is_position_fix(const logio_sample_t *sample)
{
    return sample->sensor == LOGIO_GNSS && (sample->as.gnss.given & DRVEKF_GNSS_POSITION) != 0;
}

#endif
