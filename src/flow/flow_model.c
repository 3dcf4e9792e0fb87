/* flow = turn scale * rate + scale * (down x velocity) / range */
#include "flow.h"

drvekf_status_t drvekf_flow_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out)
{
    const flow_context_t *flow = context;
    const drvekf_parameters_t *learned = &state->parameters;
    const vec3_t axis = vec3_axis(row);
    const vec3_t rate_body = drvekf_vec3_add(state->rate_body, flow->extra_rate_body);
    (void)drvekf_range_model(&flow->sensor, state, 0, out);
    const real_t per_m = 1 / real_max(out->value, NEAREST_M);
    const real_t focused = out->value > NEAREST_M ? flow->telling : 0;
    const vec3_t range_by_attitude = out->d_attitude_body;

    /* The flow of a unit of the sensor's velocity, and of a unit of the rate that swings it. */
    const vec3_t moving = drvekf_vec3_scale(drvekf_vec3_cross(vec3_axis(2), axis),
                                            flow->sensor.up * learned->flow_scale * per_m);
    const vec3_t swinging = drvekf_vec3_cross(flow->sensor.lever_arm_body, moving);
    drvekf_predict_body_velocity(state, moving, out);
    const real_t moved = out->value + drvekf_vec3_dot(swinging, rate_body);
    const real_t turned = drvekf_vec3_dot(rate_body, axis);
    const real_t change = drvekf_vec3_dot(flow->change, axis);
    const real_t by_range = -focused * moved * per_m;

    out->value = moved + learned->flow_turn_scale * turned -
                 change * (learned->flow_delay_s - flow->delay_s);
    out->d_position_world.z *= by_range;
    out->d_parameters.ground_height_m *= by_range;
    out->d_attitude_body =
        drvekf_vec3_add_scaled(out->d_attitude_body, range_by_attitude, by_range);
    out->d_gyro_bias_body =
        drvekf_vec3_scale(drvekf_vec3_add_scaled(swinging, axis, learned->flow_turn_scale), -1);
    out->d_parameters.flow_scale = flow->ranged ? flow->telling * moved / learned->flow_scale : 0;
    out->d_parameters.flow_turn_scale = turned;
    out->d_parameters.flow_delay_s = -change;
    return DRVEKF_OK;
}
