#include "bursts.h"

#include "hints.h"

/* Other sensors' samples may lead the IMU's by this much, so no longer wait could be made up. */
#define LONGEST_WAIT_US INT32_C(500000)
/* Three long bursts in a row start the spacing. Jitter makes a few pairs, which count for less. */
#define MOST_PER_BURST 4
#define ENOUGH_EVIDENCE 12
#define MOST_EVIDENCE 32
/* The period is a mean over a burst and this many samples before it. */
#define PERIOD_MEMORY 100
/* Deliveries jitter by less than this. If more is left over, samples were lost. */
#define LARGEST_JITTER_US INT32_C(25000)

static void weigh_burst(drvekf_bursts_t *bursts)
{
    if (bursts->count > 1) {
        const int raised = bursts->evidence +
                           (bursts->count > MOST_PER_BURST ? MOST_PER_BURST : bursts->count - 1);
        bursts->evidence = (uint8_t)(raised < MOST_EVIDENCE ? raised : MOST_EVIDENCE);
    } else if (bursts->evidence > 0) {
        bursts->evidence--;
    }
}

/* A burst empties the sender's queue, so its last sample has not waited. What seems to be left is
 * jitter or an error of the period, and is let go gently; or it is a gap, and must show as one. */
SELDOM static void end_burst(drvekf_bursts_t *bursts)
{
    weigh_burst(bursts);
    if (bursts->evidence == 0) {
        bursts->period_us = 0;
        bursts->wait_us = 0;
    } else if (bursts_are_usual(bursts)) {
        const int32_t expected_us = bursts->period_us * bursts->count;
        const int32_t miss_us = bursts->span_us - expected_us;
        const bool lost = bursts->wait_us > 3 * bursts->period_us + LARGEST_JITTER_US;
        bursts->period_us += (lost ? expected_us / 4 : miss_us) / (PERIOD_MEMORY + bursts->count);
        bursts->wait_us -= lost ? bursts->wait_us : bursts->wait_us / 4;
    } else if (bursts->evidence >= ENOUGH_EVIDENCE) {
        bursts->period_us = bursts->span_us / bursts->count;
    }
}

int32_t drvekf_bursts_wait_us(drvekf_bursts_t *bursts, int64_t stamp_us, bool new_reading)
{
    const uint32_t arrival_us = (uint32_t)((uint64_t)stamp_us & UINT32_MAX);
    const uint32_t since_us = arrival_us - bursts->arrival_us;
    if (since_us > (uint32_t)LONGEST_WAIT_US || bursts->wait_us > 2 * LONGEST_WAIT_US) {
        *bursts = (drvekf_bursts_t){.arrival_us = arrival_us};
        return 0;
    }
    if (since_us == 0 && !new_reading) {
        return bursts->wait_us;
    }
    const int32_t step_us = (int32_t)since_us;
    bursts->arrival_us = arrival_us;
    /* A sample belongs to the burst if it comes in under a third of that burst's mean interval. */
    if (3 * step_us * bursts->count < bursts->span_us && bursts->count < UINT8_MAX) {
        bursts->span_us += step_us;
        bursts->count++;
    } else {
        if (bursts->count > 1 || bursts->evidence > 0) {
            end_burst(bursts);
        }
        bursts->span_us = step_us;
        bursts->count = 1;
    }
    if (bursts_are_usual(bursts)) {
        const int32_t wait_us = bursts->wait_us + step_us - bursts->period_us;
        bursts->wait_us = wait_us > 0 ? wait_us : 0;
    }
    return bursts->wait_us;
}
