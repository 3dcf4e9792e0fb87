/* The estimate that drvekf-replay writes. */
#include "logio.h"
#include "tool.h"

#include <drvekf/drvekf.h>
#include <stdio.h>

static void each_imu_sample_has_a_row_that_is_empty_until_known(void **state)
{
    (void)state;
    run(0, "replay drive --profile car --ignore mag -o out.csv");
    run(0, "head -n 1 out.csv | grep '^t,lat,lon,alt,e,n,u,ve,vn,vu,qw,qx,qy,qz,sigma_e,sigma_n,"
           "sigma_u,'");
    run(0, "cut -d, -f1 out.csv >a && cut -d, -f1 drive/imu.csv | cmp - a");
    run(0, "awk -F, 'NR == 1 { n = NF } NF != n { exit 1 }' out.csv");
    assert_true(isnan(cell("out.csv", 0, "lat")));
    assert_near(cell("out.csv", 5, "lat"), 48, 1e-4);
    assert_between(cell("out.csv", 5, "sigma_e"), 0.1, 10);
    assert_true(isnan(cell("out.csv", 5, "qw"))); /* Parked, so north is not known. */
    assert_near(cell("out.csv", 5, "pitch_deg"), 4, 3);
    assert_near(cell("out.csv", 70, "heading_deg"), 63, 2);
    assert_near(cell("out.csv", 70, "ve"), cell("drive/truth.csv", 70, "ve"), 0.3);
}

static void a_filter_without_fixes_gives_its_own_frame(void **state)
{
    (void)state;
    run(0, "replay drive --profile handheld --ignore gnss,mag,baro,speed -o out.csv");
    assert_near(cell("out.csv", 5, "e"), 0, 0.1);
    assert_false(isnan(cell("out.csv", 5, "qw")));
    assert_true(isnan(cell("out.csv", 5, "lat")));
    run(0, "replay drive --profile ahrs -o out.csv");
    assert_near(cell("out.csv", 5, "roll_deg"), 2, 3);
    assert_true(isnan(cell("out.csv", 5, "e")));
}

static void cutting_the_log_short_changes_no_earlier_row(void **state)
{
    (void)state;
    run(0,
        "mkdir cut && for f in drive/*; do awk -F, 'NR == 1 || $1 <= 40.2' $f >cut/${f#*/}; done");
    run(0,
        "for p in generic car air foot handheld ahrs; do replay drive --profile $p -o all.csv && "
        "replay cut --profile $p -o cut.csv && head -n 4022 all.csv | cmp - cut.csv || exit; "
        "done");
}

static void unix_time_changes_nothing_but_the_stamps(void **state)
{
    (void)state;
    run(0, "mkdir unix && for f in drive/*; do awk -F, -v OFS=, "
           "'NR > 1 { $1 = sprintf(\"%.2f\", $1 + 1800000000) } 1' $f >unix/${f#*/}; done");
    run(0, "for log in drive unix; do replay $log --profile car --outage 50:20 -o $log.csv "
           "--gpx $log.gpx >$log.txt && cut -d, -f2- $log.csv >$log.cells || exit; done; "
           "cmp drive.cells unix.cells && cmp drive.txt unix.txt");
    assert_has("unix.csv", "\n1800000099.99,");
    assert_has("unix.gpx", "<time>2027-01-15T08:01:00.");
    assert_lacks("drive.gpx", "<time>");
}

static void the_truth_has_no_effect_even_when_it_is_broken(void **state)
{
    (void)state;
    run(0, "cp -r drive blind && echo 'no,truth' >blind/truth.csv");
    run(0, "replay drive -o a.csv >/dev/null && replay blind -o b.csv && cmp a.csv b.csv");
    assert_has("stderr", "truth.csv");
    assert_lacks("stdout", "Errors");
}

static void withholding_samples_is_the_same_as_deleting_them(void **state)
{
    (void)state;
    run(0, "cp -r drive holes && rm holes/mag.csv holes/speed.csv && awk -F, "
           "'NR == 1 || !($1 >= 50 && $1 < 70 || $1 >= 90)' drive/gnss.csv >holes/gnss.csv");
    run(0, "replay holes --profile car -o a.csv >/dev/null && replay drive --profile=car "
           "--outage 50:20 --outage=90:99 --ignore mag,speed -o b.csv && cmp a.csv b.csv");
    assert_has("stdout", "at 49.8 s for 20.2 s");
    assert_has("stdout", "at 89.8 s for 10.2 s");
}

static void firmware_that_makes_the_same_calls_gets_the_same_place(void **state)
{
    (void)state;
    run(0, "replay drive --profile car --ignore mag,baro -o out.csv --lever-arm 0.1,0.2,0.3 "
           "--mounting 0,0,90 --gyro-noise 0.002 --set gnss.correlation_s=30 --set adaptive=0 "
           "--set history_steps=12");
    static DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_CAR);
    drvekf_ins_config_t config;
    drvekf_ins_t *ins = NULL;
    assert_ok(drvekf_ins_defaults(&config, DRVEKF_PROFILE_CAR));
    config.gnss.lever_arm_body = drvekf_vec3(DRVEKF_REAL(0.1), DRVEKF_REAL(0.2), DRVEKF_REAL(0.3));
    config.q_body_from_sensor = drvekf_quat_from_euler((drvekf_euler_t){0, 0, DRVEKF_PI / 2});
    config.imu.gyro_noise = DRVEKF_REAL(0.002);
    config.gnss.correlation_s = 30;
    config.adaptive = false;
    config.history_steps = 12;
    assert_ok(drvekf_ins_init(storage, sizeof storage, &config, &ins));

    const logio_options_t options = {.quiet = true};
    logio_error_t error;
    logio_sample_t sample;
    logio_log_t *log = logio_open("drive", &options, &error);
    assert_non_null(log);
    while (logio_next(log, &sample, &error) == LOGIO_SAMPLE) {
        if (sample.sensor == LOGIO_IMU) {
            assert_ok(drvekf_ins_add_imu(ins, &sample.as.imu));
        } else if (sample.sensor == LOGIO_GNSS) {
            assert_true(drvekf_ins_add_gnss(ins, &sample.as.gnss) >= 0);
        } else if (sample.sensor == LOGIO_WHEEL) {
            assert_true(drvekf_ins_add_wheel_speed(ins, &sample.as.wheel) >= 0);
        }
    }
    logio_close(log);
    drvekf_geodetic_t place;
    assert_ok(drvekf_ins_get_geodetic(ins, &place));
    assert_near(cell("out.csv", 100, "lat"), drvekf_geodetic_latitude_deg(place), 1e-10);
    assert_near(cell("out.csv", 100, "lon"), drvekf_geodetic_longitude_deg(place), 1e-10);
}

static void a_calibration_corrects_the_samples(void **state)
{
    (void)state;
    const drvekf_calibration_t calibration = {.gyro_bias_rad_s = {0, DRVEKF_REAL(0.02), 0},
                                              .given = DRVEKF_CALIBRATION_GYRO};
    uint8_t bytes[DRVEKF_CALIBRATION_SAVED_SIZE];
    assert_ok(drvekf_calibration_save(&calibration, bytes, sizeof bytes));
    FILE *file = fopen("calibration", "wb");
    assert_non_null(file);
    fwrite(bytes, 1, sizeof bytes, file);
    assert_int_equal(fclose(file), 0);

    run(0, "replay drive --profile ahrs -o a.csv && "
           "replay drive --profile ahrs --calibration calibration -o b.csv");
    assert_near(cell("a.csv", 9, "gyro_bias_y") - cell("b.csv", 9, "gyro_bias_y"), 0.02, 1e-3);
    run(1, "replay drive --calibration calibration -o calibration");
    run(1, "replay drive --load-state calibration");
    assert_has("stderr", "calibration: damaged");
}

static void a_saved_pose_drives_out_of_a_garage_without_fixes(void **state)
{
    (void)state;
    /* The car waits at a light from 79 s to 89 s. */
    run(0, "mkdir in out && for f in imu gnss speed truth; do "
           "awk -F, 'NR == 1 || $1 <= 82' drive/$f.csv >in/$f.csv; "
           "awk -F, 'NR == 1 || $1 > 82' drive/$f.csv >out/$f.csv; done");
    run(0, "replay in --profile car --save-state parked --save-pose && "
           "replay in --profile car --save-state learned");
    run(0, "replay out --profile car --ignore gnss --load-state parked");
    assert_at_least(figure("s, "), 90);
    assert_at_most(figure("Horizontal position"), 5);
    run(0, "replay out --profile car --ignore gnss --load-state learned");
    assert_lacks("stdout", "Horizontal position");
    assert_near(figure("Wheel speed over true"), 102, 0.5);
}

static void odometry_carries_the_position_without_fixes(void **state)
{
    (void)state;
    run(0, "simulate camera --duration 60 --with vio && replay camera --ignore gnss -o out.csv");
    const double estimated_m = hypot(cell("out.csv", 60, "e"), cell("out.csv", 60, "n"));
    const double odometry_m =
        hypot(cell("camera/vio.csv", 60, "x"), cell("camera/vio.csv", 60, "y"));
    assert_near(estimated_m, odometry_m, 0.02 * odometry_m);
    assert_near(figure("Odometry over true"), 101, 3);
}

static void aircraft_use_their_own_sensors(void **state)
{
    (void)state;
    run(0, "simulate plane --fly plane --duration 60 --with airspeed --with mag && "
           "replay plane --profile plane -o out.csv --report plane.html");
    assert_near(figure("Airspeed over true"), 93, 3);
    assert_near(cell("out.csv", 60, "wind_e"), -4, 1);
    assert_near(cell("out.csv", 60, "wind_n"), 3, 1);
    assert_has("stdout", " blank");
    assert_lacks("stderr", "rejected");
    assert_has("plane.html", "Wind towards east");

    run(0, "simulate copter --fly copter --duration 60 --with range --with flow && "
           "replay copter --profile copter --outage 40:20 --set aircraft.drag_per_s=0.25");
    assert_near(figure("Drag per airspeed"), 0.3, 0.05);
    assert_near(figure("Moving flow over true"), 108, 4);
    assert_at_most(figure("Horizontal position"), 3);
    run(2, "simulate kite --fly kite");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_imu_sample_has_a_row_that_is_empty_until_known),
        cmocka_unit_test(a_filter_without_fixes_gives_its_own_frame),
        cmocka_unit_test(cutting_the_log_short_changes_no_earlier_row),
        cmocka_unit_test(unix_time_changes_nothing_but_the_stamps),
        cmocka_unit_test(the_truth_has_no_effect_even_when_it_is_broken),
        cmocka_unit_test(withholding_samples_is_the_same_as_deleting_them),
        cmocka_unit_test(firmware_that_makes_the_same_calls_gets_the_same_place),
        cmocka_unit_test(a_calibration_corrects_the_samples),
        cmocka_unit_test(a_saved_pose_drives_out_of_a_garage_without_fixes),
        cmocka_unit_test(odometry_carries_the_position_without_fixes),
        cmocka_unit_test(aircraft_use_their_own_sensors),
    };
    return cmocka_run_group_tests(tests, tool_setup, tool_teardown);
}
