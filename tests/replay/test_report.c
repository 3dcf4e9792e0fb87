/* The summary, the findings, the report and the GPX track. */
#include "tool.h"

#include <stdio.h>

/* The truth is the estimate itself, moved by a known amount. */
static void the_errors_are_those_put_into_the_truth(void **state)
{
    (void)state;
    run(0,
        "cp -r drive moved && replay drive --profile car -o out.csv && awk -F, '"
        "NR == 1 { print \"t,lat,lon,alt,ve,vn,qw,qx,qy,qz\" } "
        "NR > 3000 && NR % 10 == 0 { c = cos(0.1); s = sin(0.1); "
        "printf \"%s,%.9f,%s,%.3f,%.4f,%s,%.7f,%.7f,%.7f,%.7f\\n\", $1, $2 + 0.0001, $3, $4 - 2, "
        "$8 + 0.5, $9, c * $11 - s * $14, c * $12 - s * $13, c * $13 + s * $12, "
        "c * $14 + s * $11 }' out.csv >moved/truth.csv");
    run(0, "replay moved --profile car");
    assert_near(figure("Horizontal position"), 11.12, 0.011);
    assert_near(figure("  Height"), 2, 0.011);
    assert_near(figure("Horizontal velocity"), 0.5, 0.011);
    assert_near(figure("Tilt"), 0, 0.011);
    assert_near(figure("constant offset of"), 11.46, 0.011);
    assert_has("stderr", "beyond 3σ");
}

static void a_local_truth_is_aligned_before_it_is_compared(void **state)
{
    (void)state;
    run(0, "cp -r drive turned && replay drive --profile car -o out.csv && awk -F, -v OFS=, '"
           "NR == 1 { print \"t,e,n,u\" } NR > 2001 && NR % 10 == 1 { "
           "print $1, 0.6 * $5 - 0.8 * $6 + 50, 0.8 * $5 + 0.6 * $6, $7 + (NR > 6001 ? 3 : 1) }' "
           "out.csv >turned/truth.csv");
    run(0, "replay turned --profile car --report report.html");
    assert_near(figure("  Position"), 1, 0.002);
    assert_near(figure("End point"), 2, 0.002);
    assert_has("report.html", "truth</tspan>");
}

static void a_sound_log_has_no_findings(void **state)
{
    (void)state;
    run(0, "simulate sound --duration 60 --perfect --with speed && "
           "replay sound --profile car --report report.html");
    assert_string_equal(text_of("stderr"), "");
    assert_has("report.html", "<p>Nothing.</p>");
}

static void faults_are_named_in_plain_words(void **state)
{
    (void)state;
    run(0, "cp -r drive gap && awk -F, 'NR == 1 || $1 < 42 || $1 > 43' drive/imu.csv >gap/imu.csv");
    run(0, "replay gap --outage 500:10 --gyro-range 10 --report report.html");
    static const char *const FINDINGS[] = {
        "IMU samples were missing (first at 43.",
        "for up to 1.02 s",
        "The gyro clipped",
        "Wheel speed needs --profile car",
        "--outage 500:10 withheld no fix",
    };
    for (size_t i = 0; i < COUNT_OF(FINDINGS); i++) {
        assert_has("stderr", FINDINGS[i]);
        assert_has("report.html", FINDINGS[i]);
    }
    assert_lacks("stderr", "stamps were refused");
    run(0, "cp -r drive apart && head -n 1 drive/baro.csv >apart/baro.csv && awk -F, -v OFS=, "
           "'NR > 1 { $1 += 5000 } 1' drive/gnss.csv >apart/gnss.csv && replay apart");
    assert_has("stderr", "100% of the gnss samples were rejected");
    assert_has("stderr", "share the IMU's clock");
    assert_has("stderr", "No baro sample was used. The log has its columns, but no values.");
    assert_lacks("stderr", "GNSS position:");
    run(0, "simulate parked --duration 8 && replay parked");
    assert_has("stderr", "The heading was never found");
    run(0, "simulate instant --duration 0.05 && replay instant --report report.html");
    assert_has("stderr", "had not levelled");
}

/* Each command spoils one file of the drive. */
static void each_fault_that_the_filter_detects_has_its_finding(void **state)
{
    (void)state;
    static const struct {
        const char *file, *edit, *finding;
    } FAULTS[] = {
        {"gnss", "$1 < 60 || $1 > 70 { kept = $0 } { t = $1; $0 = kept; $1 = t }",
         "repeated itself"},
        {"gnss", "NR % 5 == 2 { kept = $0 } { t = $1; $0 = kept; $1 = t }", "repeating an earlier"},
        {"gnss", "$1 > 50 { $2 = sprintf(\"%.9f\", $2 + 1e-4 * sin(($1 - 50) / 3)) }", "multipath"},
        {"imu", "NR % 500 == 0 { $5 += 245 }", "Lone wild IMU readings"},
        {"imu", "{ $1 = sprintf(\"%.5f\", $1 + (4 - (NR - 2) % 5) * 0.00995) }", "in bursts"},
        {"imu", "$1 > 20 && $1 < 21 || $1 > 40 && $1 < 44 && NR % 120 { next }",
         "stamps were refused"},
    };
    for (size_t i = 0; i < COUNT_OF(FAULTS); i++) {
        char command[400];
        snprintf(command, sizeof command,
                 "rm -rf spoilt && cp -r drive spoilt && awk -F, -v OFS=, 'NR == 1 { print; next } "
                 "%s 1' "
                 "drive/%s.csv >spoilt/%s.csv && replay spoilt --profile car",
                 FAULTS[i].edit, FAULTS[i].file, FAULTS[i].file);
        run(0, command);
        assert_has("stderr", FAULTS[i].finding);
    }
}

/* The IMU lies still, and from 10 s on the fixes creep north at 0.5 m/s. */
static void a_false_stop_is_named(void **state)
{
    (void)state;
    run(0,
        "mkdir -p carried && awk 'BEGIN { print \"t,gx,gy,gz,ax,ay,az\"; "
        "for (k = 0; k < 2000; k++) print k / 100 \",0,0,0,0,0,9.81\" }' >carried/imu.csv && "
        "awk 'BEGIN { print \"t,lat,lon,alt,sigma_h\"; for (t = 1; t < 20; t++) "
        "printf \"%d,%.9f,11,500,0.02\\n\", t, 48 + (t > 10) * (t - 10) * 4.5e-6 + t % 2 * 1e-8 }' "
        ">carried/gnss.csv && replay carried --profile car");
    assert_has("stderr", "The IMU felt at rest while the fixes moved (first at 11.");
}

static void a_lasting_jump_and_a_large_bias_are_named(void **state)
{
    (void)state;
    run(0, "simulate clean --duration 70 --perfect && cp -r clean faulty && "
           "awk -F, -v OFS=, 'NR > 1 && $1 >= 40 { $2 = sprintf(\"%.9f\", $2 + 0.001) } 1' "
           "clean/gnss.csv >faulty/gnss.csv && "
           "awk -F, -v OFS=, 'NR > 1 { $7 += 0.8 } 1' clean/imu.csv >faulty/imu.csv");
    run(0, "replay faulty --profile car 2>&1");
    assert_near(figure("reset by up to"), 111.2, 10);
    assert_between(figure(" m (first at"), 40, 60);
    assert_near(figure("bias is large,"), 0.8, 0.1);
}

static void the_summary_accounts_for_every_fix(void **state)
{
    (void)state;
    run(0, "simulate counted --duration 60 --perfect && awk -F, -v OFS=, "
           "'NR == 200 { $2 += 0.01 } NR == 210 { $3 = \"east\" } 1' counted/gnss.csv >fixes && "
           "mv fixes counted/gnss.csv && replay counted --outage 50:2 | tr -s ' '");
    /* Used, rejected, too early (while levelling), withheld and bad, of 301. */
    const double early = 301 - 10 - 1 - 1 - figure("GNSS position");
    assert_between(early, 1, 5);
    char line[64];
    snprintf(line, sizeof line, "GNSS position %.0f 1 %.0f\n", figure("GNSS position"), early);
    assert_has("stdout", line);
    snprintf(line, sizeof line, " %.0f 10 1\n", early);
    assert_has("stdout", line);
}

static void the_report_has_its_plots_and_needs_nothing_else(void **state)
{
    (void)state;
    run(0, "replay drive --profile car --outage 50:20 --report report.html");
    static const char *const PARTS[] = {
        "aria-label='Track'",
        "in an outage",
        "aria-label='Horizontal position'",
        "aria-label='Roll and pitch'",
        "aria-label='Vehicle heading'",
        "aria-label='Accelerometer'",
        "aria-label='Pressure'",
        ">start</text>",
        "aria-label='Gyro bias'",
        "aria-label='Mounting'",
        "aria-label='GNSS position'",
        "aria-label='Wheel speed'",
        "</html>",
    };
    for (size_t i = 0; i < COUNT_OF(PARTS); i++) {
        assert_has("report.html", PARTS[i]);
    }
    run(1, "grep -iE '<script|src=|href=|url[(]|[ML -](nan|inf)[ LMh<]' report.html");
    run(0, "replay drive --profile ahrs --report report.html");
    assert_has("report.html", "aria-label='Tilt'");
    assert_has("report.html", "aria-label='Velocity innovation'");
    assert_has("report.html", "aria-label='Heading innovation'");
    assert_has("report.html", "aria-label='Field strength'");
    assert_lacks("report.html", "aria-label='Track'");
    assert_lacks("report.html", "aria-label='Vehicle heading'");
}

/* Prints the least and the greatest label on a plot's vertical axis. */
static void read_axis(const char *title)
{
    char command[400];
    snprintf(
        command, sizeof command,
        "sed -n \"/aria-label='%s'/,/<.svg>/s/.*'end'>\\([-0-9.]*\\)<.text>$/\\1/p\" report.html | "
        "sed -n '1s/^/least /p; $s/^/greatest /p'",
        title);
    run(0, command);
}

static void the_vehicle_is_level_however_the_sensor_sits(void **state)
{
    (void)state;
    run(0, "replay drive --profile car --ignore mag --axes x,z,-y --report report.html");
    read_axis("Roll and pitch");
    assert_at_least(figure("greatest") - figure("least"), 60);
    read_axis("Vehicle roll and pitch");
    assert_between(figure("least"), -8, 0);
    assert_between(figure("greatest"), 0, 8);
}

static void a_lone_spike_shows_in_the_plot_of_its_sensor(void **state)
{
    (void)state;
    run(0, "mkdir spike && awk -F, -v OFS=, 'NR == 5003 { $5 = -63 } NR == 7003 { $6 = 43 } 1' "
           "drive/imu.csv >spike/imu.csv && replay spike --profile ahrs --report report.html");
    assert_lacks("report.html", "Heading innovation"); /* There is no magnetometer. */
    read_axis("Accelerometer");
    assert_near(figure("least"), -60, 0);
    assert_near(figure("greatest"), 40, 0);
}

static void what_was_read_comes_first_and_harmless_notes_stand_apart(void **state)
{
    (void)state;
    run(0, "simulate calm --duration 150 --perfect && awk -F, 'NR == 1 || $1 < 42 || $1 > 42.2' "
           "calm/imu.csv >rows && printf %s \"$(cat rows)\" >calm/imu.csv && "
           "replay calm --profile car --report report.html | sed '/^Profile/,$d'");
    assert_has("stdout", "gnss.csv");
    assert_has("stderr", "no line end");
    assert_has("stderr", "The filter bridged them");
    run(0, "sed '/What looks wrong/,$d' report.html | grep gnss.csv");
    assert_has("report.html", "wrong</h2>\n<p>Nothing.</p>\n<h2>Notes</h2>");
    assert_has("report.html", "no line end");
    assert_has("report.html", "The filter bridged them");
}

static void the_report_does_not_grow_with_the_log(void **state)
{
    (void)state;
    run(0, "replay drive --profile car --ignore mag,baro,speed --report short.html && "
           "simulate long --duration 800 && replay long --profile car --report long.html && "
           "test $(wc -c <long.html) -lt $((2 * $(wc -c <short.html)))");
    assert_has("long.html", ">700</text>");
}

static void text_from_the_user_stays_text(void **state)
{
    (void)state;
    run(0, "name=$(printf '<b>Tom & \"Zo\\303\\253\\377\\001') && cp -r drive \"$name\" && "
           "echo '101,<i>,0,0,0,0,9.8' >>\"$name/imu.csv\" && "
           "replay \"$name\" --report report.html --gpx track.gpx");
    const char *const escaped = ">&#60;b&#62;Tom &#38; &#34;Zoë&#xFFFD;&#xFFFD;<";
    assert_has("report.html", escaped);
    assert_has("track.gpx", escaped);
    assert_has("report.html", "&#60;i&#62;");
    assert_lacks("report.html", "<b>");
    assert_lacks("report.html", "<i>");
}

static void the_gpx_track_is_the_estimate(void **state)
{
    (void)state;
    run(0, "replay drive --profile car -o out.csv --gpx track.gpx && awk -F'\"' '"
           "NR == FNR { split($0, c, \",\"); seen[sprintf(\"%.9f %.9f\", c[2], c[3])]; next } "
           "/^<trkpt/ { n += ($2 \" \" $4) in seen; all++ } "
           "END { print \"matched\", n, \"of\", all }' out.csv track.gpx >matches");
    run(0, "cat matches");
    assert_between(figure(" of"), 480, 501);
    assert_near(figure("matched"), figure(" of"), 0);
    assert_has("track.gpx", "</trkpt>\n</trkseg></trk></gpx>\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_errors_are_those_put_into_the_truth),
        cmocka_unit_test(a_local_truth_is_aligned_before_it_is_compared),
        cmocka_unit_test(a_sound_log_has_no_findings),
        cmocka_unit_test(faults_are_named_in_plain_words),
        cmocka_unit_test(each_fault_that_the_filter_detects_has_its_finding),
        cmocka_unit_test(a_false_stop_is_named),
        cmocka_unit_test(a_lasting_jump_and_a_large_bias_are_named),
        cmocka_unit_test(the_summary_accounts_for_every_fix),
        cmocka_unit_test(the_report_has_its_plots_and_needs_nothing_else),
        cmocka_unit_test(the_vehicle_is_level_however_the_sensor_sits),
        cmocka_unit_test(a_lone_spike_shows_in_the_plot_of_its_sensor),
        cmocka_unit_test(what_was_read_comes_first_and_harmless_notes_stand_apart),
        cmocka_unit_test(the_report_does_not_grow_with_the_log),
        cmocka_unit_test(text_from_the_user_stays_text),
        cmocka_unit_test(the_gpx_track_is_the_estimate),
    };
    return cmocka_run_group_tests(tests, tool_setup, tool_teardown);
}
