/* Completes samples from channels with stamps of their own: a gyro's with the force, and a fix with
 * its accuracy. */
#include "clock.h"
#include "log.h"

#include <drvekf/vector.h>

#define LONGEST_STEP_US SECOND_US /* No force is made up across more. */

/* From this many forces to one gyro sample, their mean is taken, lest shaking be aliased. */
#define MANY 3

static bool advance(stream_t *stream, companion_t *companion, int64_t time_us, logio_error_t *error)
{
    companion->sum = (drvekf_vec3_t){0};
    companion->count = 0;
    while (stream->waiting > 0 && stream_sample(stream, 0)->time_us <= time_us) {
        logio_stream_take(stream, &companion->last);
        if (companion->last.sensor == LOGIO_IMU) {
            companion->sum = drvekf_vec3_add(companion->sum, companion->last.as.imu.accel_m_s2);
            companion->count++;
        }
        if (!logio_stream_settle(stream, error)) {
            return false;
        }
    }
    return true;
}

/* False outside the stream's time, and in its gaps. */
static bool force_at(const stream_t *stream, const companion_t *companion, const stream_t *gyro,
                     drvekf_vec3_t *force)
{
    const int64_t time_us = stream_sample(gyro, 0)->time_us;
    const logio_sample_t *before = &companion->last;
    const logio_sample_t *after = stream_sample(stream, 0);
    const bool exact = before->time_us == time_us;
    if (stream->samples == 0 ||
        (!exact && (stream->waiting == 0 || after->time_us - before->time_us > LONGEST_STEP_US))) {
        return false;
    }
    const bool after_gap = gyro->samples < 2 || time_us - gyro->last_us > 2 * gyro->step_us;
    *force = before->as.imu.accel_m_s2;
    if (companion->count >= MANY && !after_gap) {
        *force = drvekf_vec3_scale(companion->sum, 1 / (drvekf_real_t)companion->count);
    } else if (!exact) {
        const double share =
            (double)(time_us - before->time_us) / (double)(after->time_us - before->time_us);
        const drvekf_vec3_t change = drvekf_vec3_sub(after->as.imu.accel_m_s2, *force);
        *force = drvekf_vec3_add(*force, drvekf_vec3_scale(change, (drvekf_real_t)share));
    }
    return true;
}

static logio_result_t add_force(logio_log_t *log, stream_t *gyro, logio_error_t *error)
{
    drvekf_imu_sample_t *sample = &stream_entry(gyro, 0)->sample.as.imu;
    bool whole = true;
    for (int channel = CHANNEL_ACCEL; channel <= CHANNEL_GRAVITY; channel++) {
        stream_t *stream = log->streams[channel];
        drvekf_vec3_t force = {0};
        if (stream != NULL && !advance(stream, &log->companions[channel], sample->time_us, error)) {
            return LOGIO_FAILED;
        }
        whole =
            whole && (stream == NULL || force_at(stream, &log->companions[channel], gyro, &force));
        sample->accel_m_s2 = drvekf_vec3_add(sample->accel_m_s2, force);
    }
    return whole ? LOGIO_SAMPLE : LOGIO_END;
}

static bool join_imu(logio_log_t *log, stream_t *gyro, logio_error_t *error)
{
    while (gyro->waiting > 0) {
        const logio_result_t result = add_force(log, gyro, error);
        if (result != LOGIO_END) {
            return result == LOGIO_SAMPLE;
        }
        logio_sample_t dropped;
        logio_stream_take(gyro, &dropped);
        log->unpaired++;
        if (!logio_stream_settle(gyro, error)) {
            return false;
        }
    }
    return log->unpaired < gyro->samples ||
           logio_fail(error,
                      "%s: the accelerometer has no samples around the gyro's. They must share one "
                      "clock, and come at least once a second; if the stamps are not in seconds, "
                      "use --unit t=UNIT",
                      gyro->table.layout.place.text);
}

static bool join_fix(logio_log_t *log, stream_t *gnss, logio_error_t *error)
{
    stream_t *stream = log->streams[CHANNEL_ACCURACY];
    companion_t *companion = &log->companions[CHANNEL_ACCURACY];
    drvekf_gnss_sample_t *fix = &stream_entry(gnss, 0)->sample.as.gnss;
    if (!advance(stream, companion, fix->time_us, error)) {
        return false;
    }
    if (stream->samples > 0 && fix->time_us - companion->last.time_us <= LONGEST_STEP_US) {
        const drvekf_gnss_sample_t *accuracy = &companion->last.as.gnss;
        fix->horizontal_sigma_m = accuracy->horizontal_sigma_m;
        fix->vertical_sigma_m = accuracy->vertical_sigma_m;
        fix->velocity_sigma_m_s = accuracy->velocity_sigma_m_s;
    }
    return true;
}

bool logio_join(logio_log_t *log, logio_sensor_t sensor, logio_error_t *error)
{
    stream_t *stream = log->streams[sensor];
    if (!logio_stream_settle(stream, error)) {
        return false;
    }
    if (stream->table.layout.channel == CHANNEL_GYRO) {
        return join_imu(log, stream, error);
    }
    return sensor != LOGIO_GNSS || stream->waiting == 0 || log->streams[CHANNEL_ACCURACY] == NULL ||
           join_fix(log, stream, error);
}
