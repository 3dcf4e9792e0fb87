/* The covariance, by slots. */
#include "filter.h"

#define GROUP(f, bit, first, count, fate, value, sigma)                                            \
    {bit, (float)(sigma), SLOT_OF(first), count, FATE_##fate, value},

const group_t drvekf_ins_groups[] = {DRVEKF_PRIVATE_STATE_TABLE(GROUP, 0){.count = 0}};

SELDOM int drvekf_ins_list_slots(uint32_t features, uint8_t *slot_of)
{
    int n = 0;
    for (; n < CORE_STATES; n++) {
        slot_of[n] = (uint8_t)n;
    }
    for (const group_t *group = drvekf_ins_groups; group->count > 0; group++) {
        const int count = (features & group->features) != 0 ? group->count : 0;
        for (int k = 0; k < count; k++) {
            slot_of[n++] = (uint8_t)(group->slot + k);
        }
    }
    return n;
}

APART int drvekf_ins_index(const drvekf_ins_t *ins, int slot)
{
    if (slot < CORE_STATES) {
        return slot;
    }
    for (int i = CORE_STATES; i < ins->cov.n; i++) {
        if (ins->slot_of[i] == slot) {
            return i;
        }
    }
    return -1;
}

real_t drvekf_ins_variance(const drvekf_ins_t *ins, int slot)
{
    const int i = drvekf_ins_index(ins, slot);
    return i < 0 ? 0 : *cov_variance(ins->cov, i);
}

real_t drvekf_ins_summed_variance(const drvekf_ins_t *ins, int slot, int count)
{
    const int first = drvekf_ins_index(ins, slot);
    real_t sum = 0;
    for (int k = 0; first >= 0 && k < count; k++) {
        sum += *cov_variance(ins->cov, first + k);
    }
    return sum;
}

SELDOM void drvekf_ins_reset_slots(drvekf_ins_t *ins, int slot, int count, real_t variance)
{
    const int first = drvekf_ins_index(ins, slot);
    for (int k = 0; first >= 0 && k < count; k++) {
        drvekf_cov_reset(ins->cov, first + k, real_max(variance, LEAST_VARIANCE));
    }
}

void drvekf_ins_doubt_place(drvekf_ins_t *ins, real_t variance)
{
    const int clone = drvekf_ins_index(ins, SLOT_CLONE_POSITION);
    for (int k = 0; k < 3; k++) {
        *cov_variance(ins->cov, SLOT_POSITION + k) += variance;
        if (clone >= 0) {
            *cov_variance(ins->cov, clone + k) += variance;
            *cov_at(ins->cov, clone + k, SLOT_POSITION + k) += variance;
        }
    }
}

void drvekf_ins_add_variance(drvekf_ins_t *ins, int slot, int count, real_t variance)
{
    const int first = drvekf_ins_index(ins, slot);
    for (int k = 0; first >= 0 && k < count; k++) {
        *cov_variance(ins->cov, first + k) += variance;
    }
}

real_t drvekf_ins_covariance(const drvekf_ins_t *ins, int slot, int other_slot)
{
    return *cov_at(ins->cov, drvekf_ins_index(ins, slot), drvekf_ins_index(ins, other_slot));
}

void drvekf_ins_inflate(drvekf_ins_t *ins, int slot, real_t factor)
{
    const int i = drvekf_ins_index(ins, slot);
    if (i >= 0) {
        *cov_variance(ins->cov, i) *= factor;
    }
}

void drvekf_ins_decay(drvekf_ins_t *ins, int slot, real_t kept)
{
    *parameter_at(&ins->anchor.parameters, slot) *= kept;
    drvekf_cov_scale(ins->cov, drvekf_ins_index(ins, slot), kept);
}

void drvekf_ins_shear(drvekf_ins_t *ins, int slot, int from_slot, real_t factor)
{
    drvekf_cov_shear(ins->cov, drvekf_ins_index(ins, slot), drvekf_ins_index(ins, from_slot),
                     factor);
}
