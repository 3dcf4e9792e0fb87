/* The drift in outages: against the withheld fixes, and over a sweep. */
#include "tool.h"

#include <stdio.h>

/* 60 s due north from the equator, with positions alone at 1 Hz: 20 m/s, and 1 m/s more with each
 * second. The sweep's outages of 5 s start at 11 s, and every 2.5 s from there. */
#define WRITE_STRAIGHT_LOG                                                                         \
    "mkdir -p straight && awk 'BEGIN { print \"t,gx,gy,gz,ax,ay,az\"; "                            \
    "for (i = 0; i <= 1200; i++) print i / 20 \",0,0,0,1,0,9.78\" }' >straight/imu.csv && "        \
    "awk 'BEGIN { print \"t,lat,lon\"; for (t = 0; t <= 60; t++) "                                 \
    "printf \"%d,%.9f,10\\n\", t, (20 * t + t * t / 2) / 110574.3 }' >straight/gnss.csv"

static void the_withheld_fixes_show_the_drift_that_the_truth_does(void **state)
{
    (void)state;
    run(0, "simulate known --duration 100 --perfect && cp -r known blind && rm blind/truth.csv && "
           "for log in known blind; do awk -F, -v OFS=, 'NR > 1 && $1 > 50 { $5 += 0.2 } 1' "
           "$log/imu.csv >rows && mv rows $log/imu.csv; done; replay known --outage 50:20");
    const double true_m = figure("worst error");
    assert_at_least(true_m, 20);
    assert_lacks("stdout", "withheld fixes");
    run(0, "replay blind --outage 50:20 --report report.html");
    assert_near(figure("worst error"), true_m, 0.05 * true_m);
    assert_near(figure(" m ("), 100 * figure("worst error") / figure(" s and"), 0.2);
    assert_has("stdout", "from the withheld fixes");
    assert_has("report.html", "<tspan>from withheld fixes</tspan>");
}

static void a_late_stamp_and_a_lever_arm_are_no_drift(void **state)
{
    (void)state;
    run(0,
        "simulate late --duration 100 --perfect && rm late/truth.csv && "
        "awk -F, -v OFS=, 'NR > 1 { $1 += 0.3 } 1' late/gnss.csv >rows && mv rows late/gnss.csv && "
        "replay late --profile car --lever-arm 0,2,0 --outage 55:1");
    assert_at_least(figure(" s and"), 10);
    assert_at_most(figure("worst error"), 0.7);
}

static void an_outage_that_was_asked_for_is_listed_after_many_that_were_not(void **state)
{
    (void)state;
    run(0,
        "mkdir slow && cp drive/imu.csv slow && awk 'NR % 15 == 1' drive/gnss.csv >slow/gnss.csv "
        "&& replay slow --outage 80:10");
    assert_has("stdout", "from the withheld fixes\n  and ");
}

/* A velocity from two fixes is half a second old, so coasting falls behind by (T² + T) / 2 in T.
 * That is 6 s for an outage that starts on a fix, and 5 s for the others. */
static void coasting_has_the_error_that_arithmetic_gives(void **state)
{
    (void)state;
    run(0, WRITE_STRAIGHT_LOG " && replay straight --sweep 5");
    assert_near(figure("Sweep of"), 18, 0);
    assert_near(figure("Coasting"), sqrt((21 * 21 + 15 * 15) / 2.0), 0.02);
    assert_near(figure("Distance"), 5 * (20 + 34.75 - 1), 1);
}

static void coasting_turns_with_the_gyro_about_the_vertical(void **state)
{
    (void)state;
    /* A steady circle of 100 m radius at 5 m/s, with the sensor on its side. */
    run(0,
        "mkdir circle && awk 'BEGIN { print \"t,gx,gy,gz,ax,ay,az\"; "
        "for (i = 0; i <= 2500; i++) print i / 50 \",0,0.05,0,0,9.78,-0.25\" }' >circle/imu.csv && "
        "awk 'BEGIN { print \"t,lat,lon,speed,course\"; for (t = 0; t <= 50; t++) "
        "printf \"%d,%.9f,%.9f,5,%.4f\\n\", t, 100 * sin(t / 20) / 110574.3, "
        "100 * cos(t / 20) / 111319.5, 359.9999 - 2.86479 * t }' >circle/gnss.csv && "
        "replay circle --sweep 10");
    assert_at_most(figure("Coasting"), 0.1); /* Straight on, it would be 15 m. */
}

static void a_sweep_gives_what_its_outages_give_when_run_apart(void **state)
{
    (void)state;
    run(0, "mkdir part && cp drive/imu.csv drive/gnss.csv part && "
           "replay part --profile car --save-state learned >/dev/null && "
           "replay part --profile car --load-state learned --sweep 10 --report report.html");
    const double count = figure("Sweep of");
    const double rms_m = figure("This filter");
    const double worst_s = figure("Worst outage           from");
    assert_has("report.html", "aria-label='Drift'");
    assert_has("report.html", "aria-label='Each outage'");
    char command[800];
    snprintf(
        command, sizeof command,
        "first=$(awk -F, 'NR == 2 { a = $2; o = $3 } NR > 1 && "
        "(($2 - a) * 111200) ^ 2 + (($3 - o) * 74630) ^ 2 > 225 { print $1 + 19.999; exit }' "
        "part/gnss.csv); for lane in 0 5 10 15 20 25; do replay part --profile car "
        "--load-state learned "
        "$(awk \"BEGIN { for (t = $first + $lane; t < 88.9; t += 30) "
        "print \\\"--outage\\\", t \\\":10.002\\\" }\"); done | awk '/^  at / { t = $2 } "
        "/worst error/ { n++; s += $3 ^ 2; if ($3 > w) w = $3; if ((t - %.1f) ^ 2 < 1) e = $3 } "
        "END { print \"count\", n, \"rms\", sqrt(s / n), \"worst\", w, \"named\", e }'",
        worst_s);
    run(0, command);
    assert_at_least(count, 10);
    assert_near(count, figure("count"), 0);
    assert_near(rms_m, figure("rms"), 0.011);
    assert_near(figure("named"), figure("worst"), 0); /* Two may tie as they are printed. */
}

static void a_sweep_changes_no_estimate_and_prefers_the_truth(void **state)
{
    (void)state;
    run(0, "replay drive --profile car -o a.csv >/dev/null && "
           "replay drive --profile car --sweep 10 -o b.csv && cmp a.csv b.csv");
    assert_has("stdout", "in each, against the truth");
    assert_between(figure("Error over sigma"), 0.3, 1.5);
    assert_lacks("stderr", "sweep");
    assert_lacks("stderr", "coasting");
}

static void sigmas_that_lie_and_a_loss_to_coasting_are_findings(void **state)
{
    (void)state;
    /* A truth 10 km off, which the sigmas know nothing of. */
    run(0, WRITE_STRAIGHT_LOG " && cp -r straight off && awk -F, -v OFS=, 'NR > 1 { "
                              "$2 = sprintf(\"%.9f\", $2 - 0.09) } 1' off/gnss.csv "
                              ">off/truth.csv && replay off --sweep 5");
    assert_has("stdout", "18 of 18 (100%)");
    assert_has("stderr", "100% of the sweep's outages ended beyond 3σ");
    assert_has("stderr", "drifted further than coasting");
}

static void a_sweep_leaves_out_what_it_cannot_measure(void **state)
{
    (void)state;
    run(0, WRITE_STRAIGHT_LOG " && replay straight --sweep 30 --report report.html");
    assert_has("stderr", "--sweep 30 found no room");
    assert_lacks("report.html", "When the fixes stop");
    /* The gap shortens, swallows or lengthens the six that start from 18.5 s to 31 s. */
    run(0, "replay straight --sweep 5 --outage 20.5:10");
    assert_near(figure("Sweep of"), 18 - 6, 0);
    assert_at_most(figure("Coasting"), 21);
    run(0, "head -n 602 straight/imu.csv >rows && mv rows straight/imu.csv && replay straight "
           "--sweep 5");
    assert_near(figure("Sweep of"), 8, 0); /* The last starts at 28.5 s. */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_withheld_fixes_show_the_drift_that_the_truth_does),
        cmocka_unit_test(a_late_stamp_and_a_lever_arm_are_no_drift),
        cmocka_unit_test(an_outage_that_was_asked_for_is_listed_after_many_that_were_not),
        cmocka_unit_test(coasting_has_the_error_that_arithmetic_gives),
        cmocka_unit_test(coasting_turns_with_the_gyro_about_the_vertical),
        cmocka_unit_test(a_sweep_gives_what_its_outages_give_when_run_apart),
        cmocka_unit_test(a_sweep_changes_no_estimate_and_prefers_the_truth),
        cmocka_unit_test(sigmas_that_lie_and_a_loss_to_coasting_are_findings),
        cmocka_unit_test(a_sweep_leaves_out_what_it_cannot_measure),
    };
    return cmocka_run_group_tests(tests, tool_setup, tool_teardown);
}
