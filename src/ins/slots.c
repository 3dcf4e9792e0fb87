#include "filter.h"

SELDOM void drvekf_ins_lay_out(drvekf_ins_t *ins)
{
    static const struct {
        uint16_t feature;
        uint8_t slot;
        uint8_t count;
    } optional[] = {
        {DRVEKF_INS_GYRO_SCALE, SLOT_GYRO_SCALE, 3},
        {DRVEKF_INS_GNSS_ERROR, SLOT_GNSS_ERROR, 3},
        {DRVEKF_INS_GNSS_DELAYS, SLOT_POSITION_DELAY, 2},
        {DRVEKF_INS_MAG_BIAS, SLOT_MAG_BIAS, 3},
        {DRVEKF_INS_MAG_FIELD, SLOT_MAG_FIELD, 3},
        {DRVEKF_INS_BARO_BIAS, SLOT_BARO_BIAS, 1},
        {DRVEKF_INS_VEHICLE, SLOT_SLOPES, 5},
        {DRVEKF_INS_WHEEL, SLOT_WHEEL_SCALE, 2},
        {DRVEKF_INS_ODOMETRY, SLOT_CLONE_POSITION, 6},
        {DRVEKF_INS_ODOMETRY, SLOT_ODOMETRY_SCALE, 1},
    };
    int n = 0;
    for (; n < CORE_STATES; n++) {
        ins->slot_of[n] = (uint8_t)n;
    }
    for (size_t group = 0; group < sizeof optional / sizeof optional[0]; group++) {
        const int count = ins_has(ins, optional[group].feature) ? optional[group].count : 0;
        for (int k = 0; k < count; k++) {
            ins->slot_of[n++] = (uint8_t)(optional[group].slot + k);
        }
    }
    ins->cov.n = n;
}

int drvekf_ins_index(const drvekf_ins_t *ins, int slot)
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
