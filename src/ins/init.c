/* Lays a filter out in the caller's storage. */
#include <string.h>

#include "filter.h"

typedef char
    handle_fits_its_macro[DRVEKF_STORAGE_LENGTH(sizeof(drvekf_ins_t)) * sizeof(drvekf_storage_t) <=
                                  DRVEKF_PRIVATE_INS_BYTES
                              ? 1
                              : -1];
typedef char step_fits_its_macro[sizeof(step_t) == 7 * sizeof(real_t) ? 1 : -1];

#define HOME_ROW(f, name, bit, reals, bytes) {bit, DRVEKF_PRIVATE_HOME_LENGTH(reals, bytes)},

/* The sizes that DRVEKF_INS_SIZE_WITH_HISTORY() works out at compile time. */
typedef struct {
    size_t homes_length;
    size_t states;
    size_t rows;
    uint16_t home_at[HOME_COUNT];
} plan_t;

/* Returns the bytes that the plan needs. */
static size_t plan_storage(uint32_t features, size_t history_steps, plan_t *plan)
{
    static const IN_FLASH struct {
        uint32_t feature;
        uint8_t length;
    } homes[] = {DRVEKF_PRIVATE_HOME_TABLE(HOME_ROW, 0)};
    uint8_t slot_of[MAX_STATES];
    plan->states = (size_t)(drvekf_ins_list_slots(features, slot_of) - CORE_STATES) +
                   DRVEKF_PRIVATE_CORE(features);
    plan->rows = DRVEKF_PRIVATE_ROWS(features);
    plan->homes_length = 0;
    for (int k = 0; k < HOME_COUNT; k++) {
        plan->home_at[k] = (uint16_t)plan->homes_length;
        plan->homes_length +=
            homes[k].feature == 0 || (features & homes[k].feature) != 0 ? homes[k].length : 0U;
    }
    return DRVEKF_PRIVATE_INS_BYTES + sizeof(drvekf_storage_t) * plan->homes_length +
           sizeof(real_t) * DRVEKF_PRIVATE_REALS(plan->states, plan->rows, history_steps);
}

static void lay_out_storage(drvekf_ins_t *ins, const plan_t *plan)
{
    memcpy(ins->home_at, plan->home_at, sizeof ins->home_at);
    ins->homes = (drvekf_storage_t *)(void *)ins + DRVEKF_STORAGE_LENGTH(sizeof *ins);
    ins->cov.packed = (real_t *)(void *)(ins->homes + plan->homes_length);
    ins->workspace = ins->cov.packed + KALMAN_PACKED(plan->states);
    ins->history = (step_t *)(void *)(ins->workspace + (plan->rows + 1) * plan->states);
    ins->max_rows = (uint8_t)plan->rows;
    ins->cov.n = drvekf_ins_list_slots(ins->config.features, ins->slot_of);
}

static void set_up(drvekf_ins_t *ins)
{
    drvekf_ins_config_t *config = &ins->config;
    config->q_body_from_sensor = drvekf_quat_normalize(config->q_body_from_sensor);
    const quat_t mounting = config->q_body_from_sensor;
    ins->mounted = mounting.x != 0 || mounting.y != 0 || mounting.z != 0;
    ins->frame.up = config->frames == DRVEKF_FRAMES_ENU_FLU ? 1 : -1;
    ins->step_s = 1 / config->covariance_rate_hz;
    ins->frame.gravity_m_s2 = DRVEKF_STANDARD_GRAVITY;
    ins->anchor.q_world_from_body.w = 1;
    ins->anchor.q_world_from_clone.w = 1;
    ins->frame.q_origin_from_reference.w = 1;
    ins->q_body_from_vehicle.w = 1;
    for (int source = 0; source < SOURCE_COUNT; source++) {
        ins->health[source].idle_s = NEVER_S;
        ins->last_status[source] = (int8_t)DRVEKF_NO_DATA;
    }
}

SELDOM drvekf_status_t drvekf_ins_init(void *storage, size_t size,
                                       const drvekf_ins_config_t *config, drvekf_ins_t **ins)
{
    drvekf_status_t status = ins == NULL ? DRVEKF_ERR_ARGUMENT : drvekf_ins_check_config(config);
    if (status != DRVEKF_OK) {
        return status;
    }
    plan_t plan;
    const size_t needed = plan_storage(config->features, config->history_steps, &plan);
    status = drvekf_check_storage(storage, size, needed);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_ins_t *made = memset(storage, 0, needed);
    made->config = *config;
    made->config.features &= BUILT_FEATURES;
    if (config->mag.heading_only) {
        made->config.features &= ~(uint32_t)DRVEKF_INS_MAG_FIELD;
    }
    lay_out_storage(made, &plan);
    set_up(made);
    drvekf_ins_condition(made);
    drvekf_ins_set_priors(made);
    drvekf_ins_open_step(made);
    *ins = made;
    return DRVEKF_OK;
}
