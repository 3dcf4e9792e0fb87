/* Tracks the simulated robot from its ranges, with no first guess, and prints how well. */
#include "hall.h"

#include <stdio.h>

int main(void)
{
    static hall_t hall;
    const hall_options_t options = {.seed = 1, .yaw_deg = 130, .bias_m = 0.3};
    drvekf_status_t status = hall_start(&hall, &options);
    puts("time_s  position_error_m  attitude_error_deg  heading  range_bias_m");
    for (int time_s = 2; status == DRVEKF_OK && time_s <= 30; time_s += 2) {
        drvekf_state_t state;
        drvekf_sigmas_t sigmas;
        status = hall_run(&hall, time_s);
        status = status == DRVEKF_OK ? drvekf_ins_get_state(hall.ins, &state) : status;
        status = status == DRVEKF_OK ? drvekf_ins_get_sigmas(hall.ins, &sigmas) : status;
        if (status == DRVEKF_OK) {
            const sim_truth_t *truth = &hall.truth;
            printf("%6d  %16.2f  %18.1f  %-7s  %.3f +- %.3f\n", time_s,
                   sim_norm(sim_sub(sim_from_vec3(state.position_world), truth->position_enu)),
                   sim_norm(sim_attitude_error(truth->q_world_from_body, state.q_world_from_body)) /
                       SIM_DEGREE,
                   (state.flags & DRVEKF_VALID_HEADING) != 0 ? "found" : "sought",
                   (double)state.parameters.user[UWB_BIAS],
                   (double)sigmas.parameters.user[UWB_BIAS]);
        }
    }
    if (status != DRVEKF_OK) {
        fprintf(stderr, "drvekf-uwb: %s\n", drvekf_status_string(status));
    }
    return status == DRVEKF_OK ? 0 : 1;
}
