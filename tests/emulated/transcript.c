#include "transcript.h"

#include <stdlib.h>
#include <string.h>

const char *find_record(const char *text)
{
    for (const char *end; (end = strchr(text, '\n')) != NULL; text = end + 1) {
        if (strncmp(text, "t=", 2) == 0) {
            return text;
        }
    }
    return NULL;
}

double field(const char *line, const char *name)
{
    const size_t length = strlen(name);
    for (const char *c = line; *c != '\n' && *c != '\0'; c++) {
        if ((c == line || c[-1] == ' ') && strncmp(c, name, length) == 0 && c[length] == '=') {
            return strtod(&c[length + 1], NULL);
        }
    }
    return NAN;
}

double degrees_apart(double a_deg, double b_deg)
{
    return fabs(remainder(a_deg - b_deg, 360));
}

double check_tilt(const char *line, const sim_truth_t *truth, double tolerance_deg)
{
    const sim_quat_t printed = sim_euler_deg(field(line, "roll"), field(line, "pitch"), 0);
    const double error = sim_tilt_error(truth->q_world_from_body, sim_to_quat(printed));
    assert_at_most(error / SIM_DEGREE, tolerance_deg);
    return error / SIM_DEGREE;
}

double true_yaw_deg(const sim_truth_t *truth)
{
    const sim_vec_t nose = sim_rotate(truth->q_world_from_body, sim_vec(1, 0, 0));
    return atan2(nose.y, nose.x) / SIM_DEGREE;
}

void check_no_sample_lost(const char *text, double period_s, double end_s)
{
    const char *first = find_record(text);
    assert_non_null(first);
    const char *last = first;
    for (const char *line = first; strchr(line, '\n') != NULL; line = strchr(line, '\n') + 1) {
        if (find_record(line) != line) {
            fail_msg("It printed: %.60s", line);
        }
        last = line;
    }
    assert_at_least(field(last, "t"), end_s - 1.5);
    const double taken =
        (field(last, "t") - field(first, "t")) / (period_s * (1 + WORLD_CLOCK_ERROR));
    assert_near(field(last, "samples") - field(first, "samples"), taken, 0.95);
}

static double position_error_m(const char *line, const sim_truth_t *truth)
{
    const sim_place_t place = {field(line, "lat"), field(line, "lon"), truth->place.height_m};
    return sim_norm(sim_place_to_enu(truth->place, place));
}

void check_drive(const char *text, double period_s)
{
    static world_t world;
    const double aligned_s = 25; /* After pulling away and one turn. */
    double worst_m[2] = {0, 0};
    double worst_heading_deg = 0;
    world_init(&world, WORLD_DRIVE);
    check_no_sample_lost(text, period_s, WORLD_DRIVE_S);
    for (const char *line = find_record(text); line != NULL; line = find_record(line + 1)) {
        const double time_s = field(line, "t");
        if (time_s < aligned_s) {
            continue;
        }
        const sim_truth_t truth = sim_path_at(&world.path, time_s);
        const bool tunnel = time_s > WORLD_TUNNEL_START_S + 1 && time_s < WORLD_TUNNEL_END_S + 2;
        const double error_m = position_error_m(line, &truth);
        const double heading_deg = degrees_apart(field(line, "heading"), 90 - true_yaw_deg(&truth));
        /* Going straight on through the tunnel's 200 m would miss by 100 m. */
        assert_at_most(error_m, tunnel ? 10 : 3);
        assert_at_most(heading_deg, 5);
        if (!isnan(field(line, "roll"))) {
            /* The car is taken to be level when its mounting is found, and the accelerometer's
             * bias, not learned by then, is worth 1.4°. */
            check_tilt(line, &truth, 2);
        }
        worst_m[tunnel] = fmax(worst_m[tunnel], error_m);
        worst_heading_deg = fmax(worst_heading_deg, heading_deg);

        /* The newest may be on its way. */
        const double fixes = fmin(floor(time_s), WORLD_TUNNEL_START_S) +
                             fmax(floor(time_s) - WORLD_TUNNEL_END_S + 1, 0);
        assert_between(field(line, "fixes"), fixes - 1, fixes);
    }
    print_message("Worst errors: %.1f m with fixes, %.1f m in the tunnel, %.1f° of heading\n",
                  worst_m[0], worst_m[1], worst_heading_deg);
}
