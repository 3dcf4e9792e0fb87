#include "findings.h"

#include <drvekf/vector.h>
#include <math.h>

/* A sound sensor loses a few measurements in a hundred to the gate, at most. */
#define TOO_MANY 0.1

/* The filters ride out a fault that is over in a moment. */
#define BRIEF 0.02
#define BRIDGED_S 2 /* The longest gap in the IMU's samples that they ride out. */

#define BOTH(name) .ins = DRVEKF_##name, .ahrs = DRVEKF_AHRS_##name
#define INS(name) .ins = DRVEKF_##name, .ahrs = 0

const flag_t FLAGS[] = {
    {BOTH(VALID_TILT), "tilt valid"},
    {BOTH(VALID_HEADING), "heading valid"},
    {.ins = DRVEKF_VALID_POSITION, .label = "position valid"},
    {BOTH(IS_STILL), "still"},
    {BOTH(WARN_GYRO_UNITS), "gyro units", "The rates look like °/s",
     "They must be in rad/s; see --unit."},
    {BOTH(WARN_ACCEL_UNITS), "accel units", "Gravity does not read near 9.8 m/s²",
     "If the readings are in g, see --unit."},
    {BOTH(WARN_GYRO_CLIPPED), "gyro clipped", "The gyro clipped", "Choose a wider range."},
    {BOTH(WARN_ACCEL_CLIPPED), "accel clipped", "The accelerometer clipped",
     "Choose a wider range, or damp the board."},
    {BOTH(WARN_IMU_GAP), "IMU gap"},
    {BOTH(WARN_IMU_STAMP), "IMU stamp"},
    {BOTH(WARN_MAG_DISTURBED), "field disturbed", "The magnetic field was not the Earth's",
     "Keep the sensor from iron and currents, and calibrate it.", BRIEF},
    {INS(WARN_IMU_SPIKE), "IMU spike", "Lone wild IMU readings were left out",
     "Check the wiring and the speed of the bus.", BRIEF},
    {INS(WARN_IMU_BURSTS), "IMU bursts",
     "IMU samples were stamped in bursts, and have been spaced evenly",
     "Stamps from the sensor's own clock are better."},
    {INS(WARN_GNSS_STALE), "fixes stale",
     "The receiver repeated itself or coasted while the antenna moved, which counted as an outage",
     "Check its driver, and switch off its static hold and its dead reckoning.", BRIEF / 10},
    {INS(WARN_GNSS_ASTRAY), "fixes astray",
     "The fixes fitted far worse than they claim: multipath, uneven stamps or a loose IMU",
     "They were weighed less, but the position may be further off than its sigma.", BRIEF},
    {INS(WARN_FALSE_REST), "false stop", "The IMU felt at rest while the fixes moved",
     "The fixes were followed; in an outage, motion this smooth may pass for a stop.", BRIEF},
    {.ins = DRVEKF_WARN_UNAIDED, .label = "unaided"},
    {.ahrs = DRVEKF_AHRS_WARN_ACCELERATING,
     "accelerating",
     "A lasting acceleration dragged the horizon",
     "A vehicle needs GNSS and a navigation profile."},
    {.label = NULL},
};

uint32_t flag_bit(const flag_t *flag, const filter_t *filter)
{
    return filter->ahrs != NULL ? flag->ahrs : flag->ins;
}

static double share_flagged(const record_t *record, uint32_t bit)
{
    return record_flag(record, bit).length_s / record_time_s(record, record->last.time_us);
}

/* Either the harmless ones or the rest. */
static void write_warnings(FILE *out, const record_t *record, bool harmless)
{
    const uint32_t flags = record->flags;
    if ((flags & DRVEKF_WARN_IMU_GAP) != 0) {
        if (harmless == (record->longest_step_s <= BRIDGED_S &&
                         share_flagged(record, DRVEKF_WARN_IMU_GAP) < BRIEF)) {
            fprintf(out, "IMU samples were missing (first at %.1f s; for up to %.2f s). %s\n",
                    record_flag(record, DRVEKF_WARN_IMU_GAP).start_s, record->longest_step_s,
                    harmless ? "The filter bridged them." : "The logger may not be keeping up.");
        }
    }
    if (!harmless && record->bad_stamps > 0) {
        fprintf(
            out,
            "IMU stamps were refused (first at %.1f s; %.0f in all). Check the logger's clock.\n",
            record->first_bad_stamp_s, (double)record->bad_stamps);
    }
    for (const flag_t *flag = FLAGS; flag->label != NULL; flag++) {
        const uint32_t bit = flag_bit(flag, record->filter);
        if (flag->cause != NULL && (flags & bit) != 0 &&
            harmless == (share_flagged(record, bit) < flag->harmless_share)) {
            const span_t span = record_flag(record, bit);
            fprintf(out, "%s (first at %.1f s; flagged for %.1f s). %s\n", flag->cause,
                    span.start_s, span.length_s,
                    harmless ? "That is too brief to matter." : flag->advice);
        }
    }
}

static void check_aiding(FILE *out, const record_t *record)
{
    if (!record->had_fix && share_flagged(record, DRVEKF_WARN_UNAIDED) > 0.5) {
        fprintf(out,
                "For most of the log nothing measured the velocity, so the position drifts fast. "
                "%s\n",
                record->options->profile->rests
                    ? "This profile needs the sensor to come to rest often."
                    : "For an IMU alone, the profiles are ahrs, foot and handheld.");
    }
}

static double rejected_share(const tally_t *tally)
{
    return (double)tally->refused / fmax((double)(tally->used + tally->refused + tally->early), 1);
}

static const char *why_unused(const record_t *record, int sensor)
{
    if (sensor == LOGIO_WHEEL && !record->options->profile->wheeled) {
        return "Wheel speed needs --profile car.";
    }
    if (record->tallies[sensor].blank > 0) {
        return "They were blank: no flight, no echo or no quality.";
    }
    return record->tallies[sensor].early > 0 ? "None came while the filter was ready for it."
                                             : "The log has its columns, but no values.";
}

static const char *what_to_check(int sensor, drvekf_status_t refusal)
{
    if (refusal == DRVEKF_TOO_OLD || refusal == DRVEKF_TOO_NEW) {
        return "that they share the IMU's clock and span";
    }
    return sensor == LOGIO_WHEEL ? "their unit, and whether the wheels slipped, their sensor died "
                                   "or they rode a ferry"
                                 : "their axes, units and accuracy";
}

static void check_sensors(FILE *out, const record_t *record)
{
    for (int sensor = 0; sensor < LOGIO_TRUTH; sensor++) {
        const tally_t *tally = &record->tallies[sensor];
        const char *name = logio_sensor_name((logio_sensor_t)sensor);
        /* A disturbed field has a warning of its own. */
        if (rejected_share(tally) > TOO_MANY && tally->refusal == DRVEKF_STALE) {
            fprintf(out,
                    "%.0f%% of the %s samples were rejected, the last for repeating an earlier "
                    "one. Pass each on once, and only while the sensor measures.\n",
                    100 * rejected_share(tally), name);
        } else if (rejected_share(tally) > TOO_MANY && tally->refusal != DRVEKF_DISTURBED) {
            fprintf(out, "%.0f%% of the %s samples were rejected, the last as %s. Check %s.\n",
                    100 * rejected_share(tally), name, drvekf_status_string(tally->refusal),
                    what_to_check(sensor, tally->refusal));
        } else if (record->filter->uses[sensor] && tally->used + tally->withheld == 0) {
            fprintf(out, "No %s sample was used. %s\n", name, why_unused(record, sensor));
        }
    }
}

/* The measurements that are no whole sample, and so do not show in a sensor's count. */
static void check_sources(FILE *out, const record_t *record)
{
    static const drvekf_source_t PARTS[] = {DRVEKF_SOURCE_GNSS_POSITION, DRVEKF_SOURCE_GNSS_HEIGHT,
                                            DRVEKF_SOURCE_GNSS_VELOCITY, DRVEKF_SOURCE_VEHICLE};
    for (size_t i = 0; i < COUNT(PARTS); i++) {
        const tally_t *tally = &record->sources[PARTS[i]];
        const bool said = PARTS[i] != DRVEKF_SOURCE_VEHICLE &&
                          rejected_share(&record->tallies[LOGIO_GNSS]) > TOO_MANY;
        if (!said && rejected_share(tally) > TOO_MANY) {
            fprintf(out, "%s: %.0f%% of the measurements were rejected. %s\n",
                    SOURCE_NAMES[PARTS[i]], 100 * rejected_share(tally),
                    PARTS[i] == DRVEKF_SOURCE_VEHICLE
                        ? "Is the board fixed, in a vehicle that moves along its nose?"
                        : "Check the receiver's accuracy and clock, and the IMU's axes.");
        }
    }
}

static void check_navigation(FILE *out, const record_t *record)
{
    if (record->filter->once_valid == 0 && record->last.known == 0) {
        fputs("The filter had not levelled itself by the end, so the last rows are empty.\n", out);
        return;
    }
    if (record->had_fix && (record->flags & DRVEKF_VALID_HEADING) == 0) {
        fputs("The heading was never found. Without a magnetometer, the vehicle must speed up or "
              "turn while it has fixes.\n",
              out);
    } else if (record->had_fix && record->options->profile->wheeled &&
               (record->flags & DRVEKF_VALID_MOUNTING) == 0) {
        fputs("The board's mounting in the car was never found, so outages drift faster.\n", out);
    }
    if (record->jumps_m.count > 0) {
        fprintf(out,
                "The position was reset by up to %.1f m (first at %.1f s; %.0f in all). The fixes "
                "jumped, or the estimate drifted further than its sigmas allow.\n",
                record->jumps_m.worst, record->first_jump_s, record->jumps_m.count);
    }
    const double wheel_scale = (double)record->last.state.parameters.wheel_scale;
    if (record->tallies[LOGIO_WHEEL].used > 0 && fabs(wheel_scale - 1) > 0.1) {
        fprintf(out, "The wheel speed is %.2f times the true speed. Is it in m/s?\n", wheel_scale);
    }
}

static void check_outage_options(FILE *out, const record_t *record)
{
    const double duration_s = record_time_s(record, record->last.time_us);
    for (size_t i = 0; i < record->options->outage_count; i++) {
        const span_t span = record->options->outages[i];
        if (span.start_s > duration_s || !record->filter->uses[LOGIO_GNSS]) {
            fprintf(out,
                    "--outage %g:%g withheld no fix. It counts from the first IMU sample, and the "
                    "log lasts %.1f s.\n",
                    span.start_s, span.length_s, duration_s);
        }
    }
}

static void check_sweep(FILE *out, const record_t *record)
{
    const sweep_result_t *result = sweep_result(record->sweep);
    const double count = record_swept(record);
    const double length_s = record->options->sweep_s;
    if (result->lost > 0) {
        fprintf(out,
                "The filter had no position in %.0f of the sweep's outages. Its figures leave "
                "them out.\n",
                result->lost);
    } else if (count == 0) {
        fprintf(out,
                "--sweep %g found no room for an outage. It needs over %g s of fixes, and of the "
                "truth if there is one, after the vehicle has moved off.\n",
                length_s, 3 * length_s + 1);
    }
    const double error_m = spread_rms(&result->error_m[SWEEP_STAGES - 1]);
    const double coasting_m = spread_rms(&result->coasting_m[SWEEP_STAGES - 1]);
    if (count > 0 && error_m > coasting_m) {
        fprintf(
            out,
            "In outages the filter drifted further than coasting (%.1f m against %.1f m). Check "
            "the profile, and that the sensor is firmly fixed.\n",
            error_m, coasting_m);
    }
    if (result->beyond_bound > TOO_MANY * count) {
        fprintf(out,
                "%.0f%% of the sweep's outages ended beyond 3σ. Without fixes, the sigmas are too "
                "small for this log.\n",
                100 * result->beyond_bound / count);
    }
}

static void check_accuracy(FILE *out, const record_t *record)
{
    const double large_bias_m_s2 = 0.5; /* Three degrees of tilt, until it has been learned. */
    const double bias_m_s2 = (double)drvekf_vec3_norm(record->last.state.accel_bias_body);
    if (record->last.known != 0 && bias_m_s2 > large_bias_m_s2) {
        fprintf(out,
                "The accelerometer's bias is large, %.2f m/s². drvekf-calibrate can find it.\n",
                bias_m_s2);
    }
    const errors_t *errors = &record->errors;
    if (errors->beyond_bound > TOO_MANY * errors->horizontal_m.count) {
        fprintf(out,
                "The horizontal error was beyond 3σ for %.0f%% of the time. The fixes, or the "
                "truth, are further off than the filter believes.\n",
                100 * errors->beyond_bound / errors->horizontal_m.count);
    }
    if (record->truth_failed) {
        fprintf(out, "The truth could not be read: %s\n", record->truth_error.text);
    }
}

void findings_write(FILE *out, const record_t *record)
{
    write_warnings(out, record, false);
    check_sensors(out, record);
    if (record->filter->ins != NULL) {
        check_aiding(out, record);
        check_sources(out, record);
        check_navigation(out, record);
    }
    check_outage_options(out, record);
    if (record->sweep != NULL) {
        check_sweep(out, record);
    }
    check_accuracy(out, record);
}

void remarks_write(FILE *out, const record_t *record)
{
    write_warnings(out, record, true);
}
