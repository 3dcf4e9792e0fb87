#include "doubt.h"

#include <math.h>

#define BLOCK_US 500000
#define STEADY_FORCE_M_S2 2.5 /* RMS about a block's mean: a road's shaking, not a hand's. */
#define SPIN_RAD_S 2.0        /* RMS over a block: more than a vehicle or an arm keeps up. */
#define FULL_SCALE_RAD_S 35   /* 2000 °/s, the range of most gyros. */
#define ROWS_TO_JUDGE_STEP 10

/* Sizes that no reading keeps up in the format's unit, and what they mean instead. */
static const struct {
    field_t field;
    double low, high;
    const char *what, *unit, *expected, *option;
} suspects[] = {
    {FIELD_AX, 0.5, 2, "accelerometer readings", "g", "m/s² (9.81 at rest)", "accel"},
    {FIELD_AX, 500, 1500, "accelerometer readings", "mg", "m/s² (9.81 at rest)", "accel"},
    {FIELD_AX, 1500, 7000, "accelerometer readings", "1/2048g", "m/s² (9.81 at rest)", "accel"},
    {FIELD_MX, 0.1, 2, "magnetometer readings", "gauss", "µT (22 to 67)", "mag"},
    {FIELD_MX, 1e-5, 2e-4, "magnetometer readings", "tesla", "µT (22 to 67)", "mag"},
    {FIELD_PRESSURE, 300, 1100, "pressures", "hPa", "Pa", "pressure"},
    {FIELD_PRESSURE, 30, 110, "pressures", "kPa", "Pa", "pressure"},
    /* An IMU runs at 10 Hz to 2 kHz. */
    {FIELD_T, 0.45, 400, "steps between stamps", "ms", "s", "t"},
    {FIELD_T, 400, 4e5, "steps between stamps", "us", "s", "t"},
    {FIELD_T, 4e5, 4e8, "steps between stamps", "ns", "s", "t"},
};

static double squared(drvekf_vec3_t v)
{
    return (double)(v.x * v.x + v.y * v.y + v.z * v.z);
}

/* Zero where the row says nothing about the field. */
static double size_of(const stream_t *stream, size_t ahead, field_t field)
{
    const logio_sample_t *sample = &stream_entry(stream, ahead)->sample;
    switch (field) {
    case FIELD_AX:
        return sqrt(squared(sample->as.imu.accel_m_s2));
    case FIELD_MX:
        return sqrt(squared(sample->as.mag.field_ut));
    case FIELD_PRESSURE:
        return (double)sample->as.baro.pressure_pa;
    default:
        if (sample->sensor != LOGIO_IMU || ahead == 0 || stream->waiting < ROWS_TO_JUDGE_STEP) {
            return 0;
        }
        return 1e-6 * (double)(sample->time_us - stream_entry(stream, ahead - 1)->sample.time_us);
    }
}

bool logio_check_units(const stream_t *stream, logio_error_t *error)
{
    for (size_t s = 0; s < COUNT_OF(suspects); s++) {
        const column_t *column = logio_column(&stream->table.layout, suspects[s].field);
        size_t votes = 0;
        double sum = 0;
        for (size_t i = 0; column != NULL && !column->unit_forced && i < stream->waiting; i++) {
            const double size = size_of(stream, i, suspects[s].field);
            if (size >= suspects[s].low && size < suspects[s].high) {
                votes++;
                sum += size;
            }
        }
        if (4 * votes > 3 * stream->waiting) {
            logio_place(stream->table.csv.path, stream_entry(stream, 0)->line, column, error);
            logio_append(error->text, sizeof error->text,
                         "%s of about %.3g look like %s, but %s is expected. Convert them with "
                         "--unit %s=%s, or keep them with --unit %s=1",
                         suspects[s].what, sum / (double)votes, suspects[s].unit,
                         suspects[s].expected, suspects[s].option, suspects[s].unit,
                         suspects[s].option);
            return false;
        }
    }
    return true;
}

/* A body that really turns fast feels gravity swing round it, unless it sits on a turntable. */
static bool close_block(gyro_watch_t *watch)
{
    const double *sum = watch->force;
    const double force = sqrt(sum[0] * sum[0] + sum[1] * sum[1] + sum[2] * sum[2]) / watch->count;
    const double variance = watch->force_squared / watch->count - force * force;
    const bool steady = variance < STEADY_FORCE_M_S2 * STEADY_FORCE_M_S2;
    const bool spinning = steady && watch->rate_squared > watch->count * SPIN_RAD_S * SPIN_RAD_S;
    watch->steady_blocks += steady;
    watch->spinning_blocks += spinning;
    watch->count = watch->force_squared = watch->rate_squared = 0;
    watch->force[0] = watch->force[1] = watch->force[2] = 0;
    return spinning;
}

void logio_gyro_watch(gyro_watch_t *watch, const entry_t *imu)
{
    const drvekf_imu_sample_t *sample = &imu->sample.as.imu;
    if (watch->count == 0) {
        watch->block_start_us = sample->time_us;
    }
    watch->count++;
    watch->force[0] += (double)sample->accel_m_s2.x;
    watch->force[1] += (double)sample->accel_m_s2.y;
    watch->force[2] += (double)sample->accel_m_s2.z;
    watch->force_squared += squared(sample->accel_m_s2);
    watch->rate_squared += squared(sample->gyro_rad_s);

    const bool overrange = squared(sample->gyro_rad_s) > FULL_SCALE_RAD_S * FULL_SCALE_RAD_S;
    watch->samples++;
    watch->overrange_samples += overrange;
    const bool spinning = sample->time_us - watch->block_start_us >= BLOCK_US && close_block(watch);
    if (watch->first_line == 0 && (overrange || spinning)) {
        watch->first_line = imu->line;
    }
}

void logio_gyro_notes(const gyro_watch_t *watch, const stream_t *imu, char *notes, size_t size)
{
    const column_t *column = logio_column(&imu->table.layout, FIELD_GX);
    const bool often_spinning = watch->spinning_blocks > watch->steady_blocks / 5;
    const bool often_overrange = watch->overrange_samples > watch->samples / 50;
    if (column->unit_forced || column->scale != 1 || !(often_spinning || often_overrange)) {
        return;
    }
    logio_error_t place;
    logio_place(imu->table.csv.path, watch->first_line, column, &place);
    logio_append(notes, size,
                 "%sgyro readings look like deg/s (°/s), but rad/s is expected. Convert them with "
                 "--unit gyro=deg/s, or confirm them with --unit gyro=rad/s\n",
                 place.text);
}
