/* Runs the compiled sketches, which must be in the working directory. A pattern picks tests. */
#include <stdio.h>
#include <string.h>

#include "arduino_board.h"
#include "drvekf/calibration.h"
#include "transcript.h"

#define UNO "atmega328p"
#define MEGA "atmega2560"

static arduino_t board;

static int keep_transcript(void **state)
{
    (void)state;
    FILE *file = fopen("printed.txt", "a");
    return file == NULL || (fputs(board.printed, file) < 0) + fclose(file) != 0;
}

static void assert_printed(const char *text)
{
    if (strstr(board.printed, text) == NULL) {
        fail_msg("\"%s\" is not in:\n%.400s", text, board.printed);
    }
}

static void read_sensor_prints_what_the_chip_feels(void **state)
{
    (void)state;
    const world_t *world = &board.world;
    int lines = 0;
    arduino_start(&board, UNO, "ReadSensor", WORLD_IN_HAND);
    arduino_run_until(&board, 2.9);
    assert_printed("Chip 0x68\r\nSelf-test passed");
    for (const char *line = find_record(board.printed); line; line = find_record(line + 1)) {
        assert_near(field(line, "gy"), world->gyro_bias_rad_s.y, 0.002);
        assert_near(field(line, "ax"), world->accel_bias_m_s2.x, 0.04);
        assert_near(field(line, "az"), 9.794 * world->accel_scale + world->accel_bias_m_s2.z, 0.04);
        assert_near(field(line, "celsius"), 31, 0.01);
        lines++;
    }
    assert_in_range(lines, 14, 18);
    arduino_check_stack(&board);
}

static void read_sensor_shows_an_unknown_identity(void **state)
{
    (void)state;
    arduino_start(&board, UNO, "ReadSensor", WORLD_IN_HAND);
    board.world.chip.id = 0x75;
    arduino_run_until(&board, 0.3);
    assert_string_equal(board.printed, "Chip 0x75\r\nMPU6050: error -21\r\n");
}

static void check_attitude(void)
{
    const double tilt_tolerance_deg = 2; /* The hand's acceleration leans the force by 3°. */
    const double end_s = 11;
    double worst_tilt_deg = 0;
    double worst_yaw_deg = 0;
    double first_yaw_deg = NAN;
    arduino_run_until(&board, end_s);
    check_no_sample_lost(board.printed, 0.01, end_s);
    assert_int_equal(board.world.chip.overflows, 0);
    for (const char *line = find_record(board.printed); line; line = find_record(line + 1)) {
        if (field(line, "t") < 2.5) { /* Until then it is learning the gyro's bias. */
            first_yaw_deg = field(line, "yaw");
            continue;
        }
        const sim_truth_t truth = sim_path_at(&board.world.path, field(line, "t"));
        const double yaw_deg =
            degrees_apart(field(line, "yaw") - first_yaw_deg, true_yaw_deg(&truth));
        assert_at_most(yaw_deg, 2 * tilt_tolerance_deg);
        worst_yaw_deg = fmax(worst_yaw_deg, yaw_deg);
        worst_tilt_deg = fmax(worst_tilt_deg, check_tilt(line, &truth, tilt_tolerance_deg));
    }
    print_message("Worst errors: %.2f° of tilt, %.2f° of yaw. At most %zu samples waited.\n",
                  worst_tilt_deg, worst_yaw_deg, board.longest_queue / 14);
    arduino_check_stack(&board);
}

static void calibrate_stores_what_attitude_then_uses(void **state)
{
    (void)state;
    const world_t *world = &board.world;
    uint8_t eeprom[DRVEKF_CALIBRATION_SAVED_SIZE];
    drvekf_calibration_t found;
    arduino_start(&board, UNO, "Calibrate", WORLD_SIX_FACES);
    arduino_run_until(&board, 22);
    assert_printed("Stored");
    arduino_check_stack(&board);
    memcpy(eeprom, arduino_eeprom(&board), sizeof eeprom);
    assert_ok(drvekf_calibration_restore(&found, eeprom, sizeof eeprom));
    assert_vec3_near(found.gyro_bias_rad_s, sim_to_vec3(world->gyro_bias_rad_s), 5e-4);
    assert_vec3_near(found.accel_offset_m_s2,
                     sim_to_vec3(sim_scale(world->accel_bias_m_s2, -1 / world->accel_scale)), 0.01);
    assert_near(found.accel_matrix.row[1].y, 1 / world->accel_scale, 0.002);

    arduino_start(&board, UNO, "Attitude", WORLD_IN_HAND);
    memcpy(arduino_eeprom(&board), eeprom, sizeof eeprom);
    check_attitude();
    assert_printed("Calibrated");
}

static void attitude_comes_back_after_a_loose_wire(void **state)
{
    (void)state;
    arduino_start(&board, UNO, "Attitude", WORLD_IN_HAND);
    board.world.chip.id = 0x98; /* The commonest look-alike. */
    arduino_run_until(&board, 0.8);
    assert_printed("Not calibrated");
    board.unplugged = true;
    chip_brown_out(&board.world.chip);
    arduino_run_until(&board, 1.2);
    board.unplugged = false;
    arduino_run_until(&board, 2.9);
    assert_printed("read: error -20");
    assert_printed("Samples lost");
    const char *line = find_record(strstr(board.printed, "Samples lost"));
    assert_non_null(line);
    const sim_truth_t truth = sim_path_at(&board.world.path, field(line, "t"));
    check_tilt(line, &truth, 6); /* The uncalibrated accelerometer accounts for 4°. */
    arduino_check_stack(&board);
}

static void dead_reckoning_follows_a_drive_through_a_tunnel(void **state)
{
    (void)state;
    arduino_start(&board, MEGA, "DeadReckoning", WORLD_DRIVE);
    arduino_run_until(&board, WORLD_DRIVE_S);
    print_message("At most %zu samples waited.\n", board.longest_queue / 14);
    arduino_check_stack(&board);
    assert_int_equal(board.world.chip.overflows, 0);
    check_drive(board.printed, 0.02);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(read_sensor_prints_what_the_chip_feels, keep_transcript),
        cmocka_unit_test_teardown(read_sensor_shows_an_unknown_identity, keep_transcript),
        cmocka_unit_test_teardown(calibrate_stores_what_attitude_then_uses, keep_transcript),
        cmocka_unit_test_teardown(attitude_comes_back_after_a_loose_wire, keep_transcript),
        cmocka_unit_test_teardown(dead_reckoning_follows_a_drive_through_a_tunnel, keep_transcript),
    };
    if (argc > 1) {
        cmocka_set_test_filter(argv[1]);
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
