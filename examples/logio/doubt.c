#include "doubt.h"

#include <math.h>

#define BLOCK_US 500000
#define STEADY_FORCE_M_S2 2.5 /* RMS about a block's mean: a road's shaking, not a hand's. */
#define SPIN_RAD_S 2.0        /* RMS over a block: more than a vehicle or an arm keeps up. */
#define FULL_SCALE_RAD_S 35   /* 2000 °/s, the range of most gyros. */
#define ROWS_TO_JUDGE_STEP 10
#define WEIGHTLESS_M_S2 3.0 /* Only a falling body feels less for long. */
#define SAME_SPEED_M_S 0.03 /* Rounding; wheels and a receiver differ by more. */

/* Sizes that no reading keeps up in the format's unit, and what they mean instead. */
static const struct {
    field_t field;
    double low, high;
    const char *what, *unit, *expected, *option;
} suspects[] = {
    {FIELD_AX, 0.75, 1.35, "accelerometer readings", "g", "m/s² (9.81 at rest)", "accel"},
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
    const logio_sample_t *sample = stream_sample(stream, ahead);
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
        return 1e-6 * (double)(sample->time_us - stream_sample(stream, ahead - 1)->time_us);
    }
}

/* Null if the column is not there, or is beyond doubt. */
static const column_t *suspect_column(const table_t *table, field_t field)
{
    const layout_t *layout = &table->layout;
    const column_t *column = logio_column(layout, field);
    const bool sure_time = layout->recorder != NULL || layout->rate_hz != 0 || table->spelled_out;
    const bool part_of_force = layout->channel == CHANNEL_LINEAR;
    const bool sure = field == FIELD_T ? sure_time : part_of_force;
    return column == NULL || column->unit_forced || sure ? NULL : column;
}

/* The mean size of the readings from `low` up to `high`, if they are most of all. Then `error`
 * starts with their place. Otherwise zero. */
static double usual_size(const stream_t *stream, field_t field, double low, double high,
                         logio_error_t *error)
{
    const column_t *column = suspect_column(&stream->table, field);
    size_t votes = 0;
    double sum = 0;
    for (size_t i = 0; column != NULL && i < stream->waiting; i++) {
        const double size = size_of(stream, i, field);
        if (size >= low && size < high) {
            votes++;
            sum += size;
        }
    }
    if (4 * votes <= 3 * stream->waiting) {
        return 0;
    }
    logio_place(&stream->table.layout, stream->ring[stream->head].line, column, error);
    return sum / (double)votes;
}

static bool check_counter(const stream_t *stream, logio_error_t *error)
{
    if (usual_size(stream, FIELD_T, 1 - 1e-9, 1 + 1e-9, error) == 0) {
        return true;
    }
    logio_append(error->text, sizeof error->text,
                 "this goes up by exactly 1, so it seems to count samples. Give their rate with "
                 "--rate HZ or, if it is a time, its unit with --unit t=UNIT");
    return false;
}

static bool check_weight(const stream_t *stream, logio_error_t *error)
{
    const double size = usual_size(stream, FIELD_AX, 1e-9, WEIGHTLESS_M_S2, error);
    if (size == 0) {
        return true;
    }
    logio_append(error->text, sizeof error->text,
                 "accelerometer readings of about %.3g m/s² look like acceleration with gravity "
                 "removed, but 9.81 at rest is expected. Record the accelerometer with gravity in "
                 "it, or choose those columns with --column ax=HEADING. If only the unit is wrong, "
                 "give it with --unit accel=UNIT, or keep them with --unit accel=1",
                 size);
    return false;
}

static bool check_suspect(const stream_t *stream, size_t s, logio_error_t *error)
{
    const field_t field = suspects[s].field;
    const column_t *column = suspect_column(&stream->table, field);
    /* Another version of a recorder may use another unit, so its numbers are judged as written. */
    const bool as_written = column != NULL && stream->table.layout.recorder != NULL;
    const double scale = as_written ? fabs(column->scale) : 1;
    if (scale == logio_unit_scale(span_of(suspects[s].unit), logio_fields[field].quantity)) {
        return true;
    }
    const double size =
        usual_size(stream, field, scale * suspects[s].low, scale * suspects[s].high, error) / scale;
    /* A file that says m/s² is believed: it is gravity that is missing. */
    if (column == NULL || size == 0 ||
        (field == FIELD_AX && size < WEIGHTLESS_M_S2 && column->unit_stated)) {
        return true;
    }
    logio_append(error->text, sizeof error->text,
                 "%s of about %.3g look like %s, but %s is expected. Convert them with --unit "
                 "%s=%s, or keep them with --unit %s=%s",
                 suspects[s].what, size, suspects[s].unit,
                 scale == 1 ? suspects[s].expected : column->unit.text, suspects[s].option,
                 suspects[s].unit, suspects[s].option, scale == 1 ? "1" : column->unit.text);
    return false;
}

bool logio_check_units(const stream_t *stream, logio_error_t *error)
{
    bool good = check_counter(stream, error);
    for (size_t s = 0; good && s < COUNT_OF(suspects); s++) {
        good = check_suspect(stream, s, error);
    }
    return good && check_weight(stream, error);
}

/* ---- The whole log ---- */

/* A body that really turns fast feels gravity swing round it, unless it sits on a turntable. */
static bool close_block(watch_t *watch)
{
    const double *sum = watch->force;
    const double force = sqrt(sum[0] * sum[0] + sum[1] * sum[1] + sum[2] * sum[2]) / watch->count;
    const double variance = watch->force_squared / watch->count - force * force;
    const bool steady = variance < STEADY_FORCE_M_S2 * STEADY_FORCE_M_S2;
    const bool spinning = steady && watch->rate_squared > watch->count * SPIN_RAD_S * SPIN_RAD_S;
    watch->blocks++;
    watch->gravity_blocks += force > 7 && force < 13;
    watch->size_sum += force;
    for (int axis = 0; axis < 3; axis++) {
        watch->up[axis] += sum[axis] / watch->count;
    }
    watch->steady_blocks += steady;
    watch->spinning_blocks += spinning;
    watch->count = watch->force_squared = watch->rate_squared = 0;
    watch->force[0] = watch->force[1] = watch->force[2] = 0;
    return spinning;
}

static void watch_imu(watch_t *watch, const entry_t *imu)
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

static void watch_wheel(watch_t *watch, const drvekf_wheel_sample_t *wheel)
{
    static const double units_per_m_s[] = {1, 3.6, 1 / 0.44704, 3600.0 / 1852};
    const double speed_m_s = (double)watch->fix.speed_m_s;
    if (wheel->time_us == watch->fix.time_us && speed_m_s > 1) {
        bool same = false;
        for (size_t i = 0; i < COUNT_OF(units_per_m_s); i++) {
            same |= fabs((double)wheel->speed_m_s / units_per_m_s[i] - speed_m_s) < SAME_SPEED_M_S;
        }
        watch->speeds++;
        watch->copies += same;
    }
}

void logio_watch(watch_t *watch, const entry_t *entry)
{
    if (entry->sample.sensor == LOGIO_IMU) {
        watch_imu(watch, entry);
    } else if (entry->sample.sensor == LOGIO_GNSS) {
        watch->fix = entry->sample.as.gnss;
    } else if (entry->sample.sensor == LOGIO_WHEEL) {
        watch_wheel(watch, &entry->sample.as.wheel);
    }
}

void logio_gyro_notes(const watch_t *watch, const layout_t *gyro, char *notes, size_t size)
{
    const column_t *column = logio_column(gyro, FIELD_GX);
    const bool often_spinning = watch->spinning_blocks > watch->steady_blocks / 5;
    const bool often_overrange = watch->overrange_samples > watch->samples / 50;
    if (column->unit_forced || column->scale != 1 || !(often_spinning || often_overrange)) {
        return;
    }
    logio_error_t place;
    logio_place(gyro, watch->first_line, column, &place);
    logio_append(notes, size,
                 "%sgyro readings look like deg/s (°/s), but rad/s is expected. Convert them with "
                 "--unit gyro=deg/s, or confirm them with --unit gyro=rad/s\n",
                 place.text);
}

void logio_force_notes(const watch_t *watch, const layout_t *accel, char *notes, size_t size)
{
    const column_t *column = logio_column(accel, FIELD_AX);
    if (10 * watch->gravity_blocks >= watch->blocks || strcmp(column->unit.text, "1") == 0) {
        return;
    }
    const double force = watch->size_sum / (double)watch->blocks;
    logio_error_t place;
    logio_place(accel, 0, column, &place);
    logio_append(notes, size,
                 "%sthe accelerometer reads about %.3g m/s² throughout, where gravity gives 9.81. "
                 "%s: give the right one with --unit accel=UNIT\n",
                 place.text, force,
                 force < WEIGHTLESS_M_S2
                     ? "Either these columns have gravity removed, and others must be chosen with "
                       "--column ax=HEADING, or their unit is wrong"
                     : "Its unit seems wrong");
}

void logio_wheel_notes(const watch_t *watch, const layout_t *wheel, char *notes, size_t size)
{
    if (wheel->maybe_copy && watch->copies > 2 && 20 * watch->copies >= 19 * watch->speeds) {
        logio_error_t place;
        logio_place(wheel, 0, logio_column(wheel, FIELD_SPEED), &place);
        logio_append(notes, size,
                     "%sthis was read as the wheels' speed, but it is a copy of the receiver's. "
                     "Leave it out with --ignore speed\n",
                     place.text);
    }
}
