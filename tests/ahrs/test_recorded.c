/* A real, uncalibrated MPU6050 that lay still for 449 s. */
#include <stdio.h>

#include "rig.h"

static rig_t rig;

static void yaw_holds_on_a_real_mpu6050_at_rest(void **state)
{
    (void)state;
    FILE *file = fopen(test_data_path("data/cal-mpu6050-static/imu.csv"), "r");
    char header[256];
    assert_non_null(file);
    assert_string_equal(fgets(header, sizeof header, file), "t,gx,gy,gz,ax,ay,az\n");
    rig_prepare(&rig);
    rig_start(&rig);

    drvekf_imu_sample_t sample;
    sim_quat_t at_5_s = {0, 0, 0, 0};
    double worst_yaw_rad = 0;
    sim_vec_t recent_rad_s = {0, 0, 0}; /* A plain mean over about 10 s. */
    int still = 0;
    while (test_read_imu_row(file, &sample)) {
        assert_ok(drvekf_ahrs_add_imu(rig.ahrs, &sample));
        rig.state = state_of(rig.ahrs);
        recent_rad_s = sim_add(sim_scale(recent_rad_s, 0.999),
                               sim_scale(sim_from_vec3(sample.gyro_rad_s), 0.001));
        if (sample.time_us <= 5000000) {
            at_5_s = sim_from_quat(rig.state.q_world_from_body);
            continue;
        }
        const sim_vec_t moved_rad = sim_attitude_error(at_5_s, rig.state.q_world_from_body);
        worst_yaw_rad = fmax(worst_yaw_rad, fabs(moved_rad.z));
        still += (rig.state.flags & DRVEKF_AHRS_IS_STILL) != 0;
        assert_at_most(hypot(moved_rad.x, moved_rad.y), 0.5 * DEGREE);
        assert_int_equal(rig.state.flags & ~DRVEKF_AHRS_IS_STILL, DRVEKF_AHRS_VALID_TILT);
    }
    fclose(file);
    print_message("Yaw moved by %.3f°.\n", worst_yaw_rad / DEGREE);
    assert_at_most(worst_yaw_rad, 0.5 * DEGREE);
    assert_at_least(still, 43000);
    assert_vec3_near(rig.state.gyro_bias_body, sim_to_vec3(recent_rad_s), 0.02 * DEGREE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(yaw_holds_on_a_real_mpu6050_at_rest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
