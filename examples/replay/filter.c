#include "filter.h"

#include <errno.h>
#include <string.h>

static drvekf_status_t init(filter_t *filter)
{
    if (filter->config.attitude_only) {
        return drvekf_ahrs_init(filter->ahrs_storage, sizeof filter->ahrs_storage,
                                &filter->config.ahrs, &filter->ahrs);
    }
    return drvekf_ins_init(filter->ins_storage, sizeof filter->ins_storage, &filter->config.ins,
                           &filter->ins);
}

static bool configure(filter_t *filter, const options_t *options, logio_error_t *error)
{
    config_t *config = &filter->config;
    config->attitude_only = options->profile->attitude_only;
    drvekf_status_t status = config->attitude_only
                                 ? drvekf_ahrs_defaults(&config->ahrs)
                                 : drvekf_ins_defaults(&config->ins, options->profile->id);
    for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
        config->ins.features |= filter->uses[sensor] ? SENSORS[sensor].features : 0U;
    }
    status = status == DRVEKF_OK ? init(filter) : status;
    if (status != DRVEKF_OK) {
        return FAIL(error, "the filter did not start (%s)", drvekf_status_string(status));
    }
    /* The library judges each setting in turn, so that the one at fault can be named. */
    for (size_t i = 0; i < options->setting_count; i++) {
        const setting_t setting = options->settings[i];
        if (!settings_apply(config, setting, error)) {
            return false;
        }
        status = init(filter);
        if (status != DRVEKF_OK) {
            return FAIL(error, "%s %s: the value is out of range (%s)", setting.option,
                        setting.value, drvekf_status_string(status));
        }
    }
    return true;
}

static bool load(filter_t *filter, const char *path, bool is_state, logio_error_t *error)
{
    if (path == NULL) {
        return true;
    }
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return FAIL(error, "%s: %s", path, strerror(errno));
    }
    stored_t calibration;
    stored_t *stored = is_state ? &filter->loaded : &calibration;
    stored->size = fread(stored->bytes, 1, sizeof stored->bytes, file);
    const int cause = ferror(file) ? errno : 0;
    fclose(file);
    if (cause != 0) {
        return FAIL(error, "%s: %s", path, strerror(cause));
    }
    const drvekf_status_t status =
        is_state ? drvekf_ins_restore(filter->ins, stored->bytes, stored->size)
                 : drvekf_calibration_restore(&filter->calibration, stored->bytes, stored->size);
    const char *reason = is_state ? "damaged, or not a file from --save-state"
                                  : "damaged, or not a file from drvekf-calibrate";
    if (status == DRVEKF_ERR_VERSION) {
        reason = "written by a later release";
    } else if (status == DRVEKF_ERR_STATE) {
        reason = "saved by a filter with other frames or another mounting";
    }
    return status == DRVEKF_OK ||
           FAIL(error, "%s: %s (%s)", path, reason, drvekf_status_string(status));
}

bool filter_start(filter_t *filter, const options_t *options, const logio_log_t *log,
                  logio_error_t *error)
{
    for (int sensor = 0; sensor < LOGIO_TRUTH; sensor++) {
        const bool can_use = options->profile->attitude_only ? SENSORS[sensor].add_to_ahrs != NULL
                                                             : SENSORS[sensor].add_to_ins != NULL;
        filter->uses[sensor] = can_use && logio_count(log, (logio_sensor_t)sensor).present &&
                               !options->ignored[sensor];
    }
    filter->own_frame =
        options->profile->rests || filter->uses[LOGIO_VIO] || !filter->uses[LOGIO_GNSS];
    return configure(filter, options, error) && load(filter, options->calibration, false, error) &&
           load(filter, options->load_state, true, error);
}

/* Neither call can fail: each has taken the same arguments before. */
void filter_start_twin(filter_t *twin, const filter_t *filter)
{
    twin->config = filter->config;
    twin->calibration = filter->calibration;
    (void)init(twin);
    if (filter->loaded.size > 0) {
        (void)drvekf_ins_restore(twin->ins, filter->loaded.bytes, filter->loaded.size);
    }
}

static drvekf_status_t correct(const drvekf_calibration_t *calibration, logio_sample_t *sample)
{
    if (sample->sensor == LOGIO_IMU) {
        return drvekf_calibration_apply_imu(calibration, &sample->as.imu);
    }
    return sample->sensor == LOGIO_MAG ? drvekf_calibration_apply_mag(calibration, &sample->as.mag)
                                       : DRVEKF_OK;
}

drvekf_status_t filter_add(filter_t *filter, logio_sample_t sample)
{
    const drvekf_status_t status =
        filter->calibration.given != 0 ? correct(&filter->calibration, &sample) : DRVEKF_OK;
    if (status != DRVEKF_OK) {
        return status;
    }
    const sensor_t *sensor = &SENSORS[sample.sensor];
    return filter->ahrs != NULL ? sensor->add_to_ahrs(filter->ahrs, &sample)
                                : sensor->add_to_ins(filter->ins, &sample);
}

static void read_attitude(const drvekf_ahrs_t *ahrs, estimate_t *estimate)
{
    drvekf_ahrs_state_t state;
    if (drvekf_ahrs_get_state(ahrs, &state) != DRVEKF_OK) {
        return;
    }
    estimate->known = HAS_TILT | HAS_ATTITUDE;
    estimate->state.q_world_from_body = state.q_world_from_body;
    estimate->state.gyro_bias_body = state.gyro_bias_body;
    estimate->state.accel_bias_body = state.accel_bias_body;
    estimate->state.flags = state.flags;
    estimate->sigmas.attitude_world = state.attitude_sigma_world;
    estimate->sigmas.gyro_bias_body = state.gyro_bias_sigma_body;
    estimate->sigmas.accel_bias_body = state.accel_bias_sigma_body;
}

/* What has once been valid goes on being given, however far it drifts: the sigmas and flags say. */
static void read_navigation(filter_t *filter, estimate_t *estimate)
{
    if (drvekf_ins_get_state(filter->ins, &estimate->state) != DRVEKF_OK ||
        drvekf_ins_get_sigmas(filter->ins, &estimate->sigmas) != DRVEKF_OK) {
        filter->once_valid = 0;
        return;
    }
    filter->once_valid |= estimate->state.flags;
    const uint32_t valid = filter->once_valid;
    unsigned known = HAS_TILT;
    if (drvekf_ins_get_geodetic(filter->ins, &estimate->place) == DRVEKF_OK) {
        known |= HAS_PLACE | HAS_LOCAL | ((valid & DRVEKF_VALID_HEIGHT) != 0 ? HAS_HEIGHT : 0U);
    }
    known |= (valid & DRVEKF_VALID_VELOCITY) != 0 ? HAS_VELOCITY : 0U;
    known |= (valid & DRVEKF_VALID_HEADING) != 0 ? HAS_ATTITUDE : 0U;
    known |= filter->own_frame ? HAS_LOCAL | HAS_VELOCITY | HAS_ATTITUDE : 0U;
    estimate->known = known;
}

void filter_read(filter_t *filter, int64_t time_us, estimate_t *estimate)
{
    *estimate = (estimate_t){.time_us = time_us};
    if (filter->ahrs != NULL) {
        read_attitude(filter->ahrs, estimate);
    } else {
        read_navigation(filter, estimate);
    }
}

bool filter_save(const filter_t *filter, bool with_pose, FILE *out, logio_error_t *error)
{
    uint8_t bytes[DRVEKF_INS_SAVED_SIZE];
    const drvekf_status_t status =
        drvekf_ins_save(filter->ins, with_pose ? DRVEKF_INS_SAVE_POSE : 0U, bytes, sizeof bytes);
    if (status != DRVEKF_OK) {
        return FAIL(error, "the state could not be saved (%s)", drvekf_status_string(status));
    }
    fwrite(bytes, 1, sizeof bytes, out);
    return true;
}
