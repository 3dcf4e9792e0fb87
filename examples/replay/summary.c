#include "summary.h"

#include <inttypes.h>
#include <math.h>

#define LABEL "  %-23s"
#define COLUMN "%11" PRIu64

static void write_tally(FILE *out, const char *label, const tally_t *tally)
{
    fprintf(out, LABEL "%8" PRIu64 COLUMN COLUMN, label, tally->used, tally->refused, tally->early);
}

static void write_samples(FILE *out, const record_t *record)
{
    fprintf(out, "\n%-25s%8s%11s%11s%11s%11s\n", "Samples", "used", "rejected", "too early",
            "withheld", "bad rows");
    for (int sensor = 0; sensor < LOGIO_TRUTH; sensor++) {
        const logio_count_t count = logio_count(record->log, (logio_sensor_t)sensor);
        if (count.present) {
            write_tally(out, logio_sensor_name((logio_sensor_t)sensor), &record->tallies[sensor]);
            fprintf(out, COLUMN COLUMN, record->tallies[sensor].withheld, count.skipped);
            if (record->tallies[sensor].blank > 0) {
                fprintf(out, "   and %" PRIu64 " blank", record->tallies[sensor].blank);
            }
            fputc('\n', out);
        }
    }
    const char *heading = "Measurements\n";
    for (int source = 0; SOURCE_NAMES[source] != NULL; source++) {
        const tally_t *tally = &record->sources[source];
        if (tally->used + tally->refused + tally->early > 0) {
            fputs(heading, out);
            write_tally(out, SOURCE_NAMES[source], tally);
            fputc('\n', out);
            heading = "";
        }
    }
}

static void write_learned(FILE *out, const record_t *record)
{
    fputs("\nLearned (± 1σ)\n", out);
    for (const learned_t *item = LEARNED; item < LEARNED + LEARNED_COUNT; item++) {
        if (!learned_is_on(item, record->filter)) {
            continue;
        }
        fprintf(out, LABEL, item->label);
        for (int axis = 0; axis < item->axes; axis++) {
            fprintf(out, "%s%.3f ± %.3f", axis > 0 ? ", " : "",
                    learned_value(item, &record->last, axis) * item->to_unit,
                    learned_sigma(item, &record->last, axis) * item->to_unit);
        }
        fprintf(out, " %s\n", item->unit);
    }
    double angles[3];
    if (record_mounting(record, angles)) {
        fprintf(out, LABEL "roll %.1f°, pitch %.1f°, yaw %.1f°\n", "Mounting", angles[0], angles[1],
                angles[2]);
    }
    if ((record->flags & DRVEKF_VALID_HEADING) != 0) {
        fprintf(out, LABEL "valid from %.1f s\n", "Heading",
                record_flag(record, DRVEKF_VALID_HEADING).start_s);
    }
}

/* Of a vehicle that stood, a share of the distance says nothing. */
static void write_share(FILE *out, double error_m, double distance_m)
{
    if (distance_m >= 1) {
        fprintf(out, " (%.1f%% of the distance)", 100 * error_m / distance_m);
    }
}

static void write_outages(FILE *out, const record_t *record)
{
    fputs("\nGNSS outages\n", out);
    for (size_t i = 0; i < record->listed_count; i++) {
        const outage_t *outage = &record->outages[i];
        fprintf(out, "  at %.1f s for %.1f s and %.0f m: 3σ %.2f m\n", outage->span.start_s,
                outage->span.length_s, outage->distance_m, outage->bound_m);
        if (!isnan(outage->worst_m)) {
            fprintf(out, "    worst error %.2f m", outage->worst_m);
            write_share(out, outage->worst_m, outage->distance_m);
            fputs(outage->by_fixes ? " from the withheld fixes\n" : "\n", out);
        }
    }
    if (record->outage_count > record->listed_count) {
        fprintf(out, "  and %" PRIu64 " more\n", record->outage_count - record->listed_count);
    }
}

static void write_swept(FILE *out, const char *label, const spread_t *error_m, double distance_m)
{
    fprintf(out, LABEL "%.2f m RMS", label, spread_rms(error_m));
    write_share(out, spread_rms(error_m), distance_m);
    fprintf(out, ", %.2f m at worst\n", error_m->worst);
}

void summary_write_sweep(FILE *out, const record_t *record)
{
    if (record_swept(record) == 0) {
        return;
    }
    const sweep_result_t *result = sweep_result(record->sweep);
    const spread_t *error_m = &result->error_m[SWEEP_STAGES - 1];
    const double count = error_m->count;
    const double distance_m = result->distance_m / count;
    fprintf(out, "\nSweep of %.0f outage%s of %g s: the worst error in each, against the %s\n",
            count, count == 1 ? "" : "s", record->options->sweep_s,
            record->has_true_places ? "truth" : "withheld fixes");
    fprintf(out, LABEL "%.0f m in each, on average\n", "Distance", distance_m);
    write_swept(out, "This filter", error_m, distance_m);
    write_swept(out, "Coasting", &result->coasting_m[SWEEP_STAGES - 1], distance_m);
    fprintf(out, LABEL "in %.0f of %.0f\n", "Better than coasting", result->beat_coasting, count);
    fprintf(out, LABEL "from %.1f s\n", "Worst outage", result->worst_start_s);
    fprintf(out, LABEL "%.2f RMS at the end: 1 is honest, and more is too sure\n",
            "Error over sigma", spread_rms(&result->error_in_sigmas));
    fprintf(out, "  Ended beyond 3σ        %.0f of %.0f (%.0f%%)\n", result->beyond_bound, count,
            100 * result->beyond_bound / count);
}

static void write_spread(FILE *out, const char *label, const spread_t *spread, const char *unit)
{
    if (spread->count > 0) {
        fprintf(out, LABEL "%.2f%s RMS, %.2f%s at worst\n", label, spread_rms(spread), unit,
                spread->worst, unit);
    }
}

static void write_errors(FILE *out, const record_t *record)
{
    const errors_t *errors = &record->errors;
    if (errors->horizontal_m.count + errors->local.count + errors->velocity_m_s.count +
            errors->tilt_deg.count ==
        0) {
        return;
    }
    fputs("\nErrors against the truth\n", out);
    write_spread(out, "Horizontal position", &errors->horizontal_m, " m");
    write_spread(out, "Height", &errors->height_m, " m");
    if (errors->local.count > 2) {
        fprintf(out, LABEL "%.3f m RMS, with yaw and origin aligned\n", "Position",
                pairs_rms_m(&errors->local));
    }
    if (errors->local.count > 1) {
        fprintf(out, LABEL "%.3f m\n", "End point", pairs_end_m(&errors->local));
    }
    write_spread(out, "Horizontal velocity", &errors->velocity_m_s, " m/s");
    write_spread(out, "Tilt", &errors->tilt_deg, "°");
    if (errors->heading_deg.count > 0) {
        fprintf(out, LABEL "%.2f° RMS about a constant offset of %.2f°\n", "Heading",
                errors_heading_scatter_deg(errors), errors_heading_offset_deg(errors));
    }
}

void summary_write(FILE *out, const record_t *record)
{
    fprintf(out, "Profile %s, %.1f s", record->options->profile->name,
            record_time_s(record, record->last.time_us));
    if (record->filter->ins != NULL) {
        fprintf(out, ", %.1f m travelled", record->distance_m);
    }
    fputc('\n', out);
    write_samples(out, record);
    if (record->last.known != 0) {
        write_learned(out, record);
    }
    if (record->outage_count > 0) {
        write_outages(out, record);
    }
    write_errors(out, record);
}
