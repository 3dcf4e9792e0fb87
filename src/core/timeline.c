#include "timeline.h"

#define SLOWEST_PERIOD_US INT32_C(250000)
#define SET_BACK_US INT32_C(1000000)
#define STAMPS_TO_BELIEVE_SET_BACK 10

/* Jitter, a few lost samples and batched delivery all stay under this. */
static int32_t longest_usual_us(const drvekf_timeline_t *timeline)
{
    return timeline->period_us == 0 ? SLOWEST_PERIOD_US : 4 * timeline->period_us + INT32_C(25000);
}

static void learn_period(drvekf_timeline_t *timeline, int32_t step_us)
{
    const int32_t period_us = timeline->period_us == 0 ? step_us : timeline->period_us;
    const int32_t moved_us = period_us + (step_us - period_us) / 8;
    timeline->period_us = moved_us < SLOWEST_PERIOD_US ? moved_us : SLOWEST_PERIOD_US;
}

static drvekf_status_t judge_suspect(drvekf_timeline_t *timeline, int64_t time_us)
{
    const int64_t step_us = time_us - timeline->time_us;
    const int64_t after_suspect_us = time_us - timeline->suspect_us;
    const bool follows = timeline->suspect_run > 0 && after_suspect_us > 0 &&
                         after_suspect_us <= INT64_C(4) * SLOWEST_PERIOD_US;
    timeline->suspect_us = time_us;
    if (!follows) {
        timeline->suspect_run = 1;
    } else if (timeline->suspect_run < STAMPS_TO_BELIEVE_SET_BACK) {
        timeline->suspect_run++;
    }
    if (step_us < 0) {
        const bool believed =
            step_us < -SET_BACK_US && timeline->suspect_run == STAMPS_TO_BELIEVE_SET_BACK;
        return believed ? DRVEKF_OK : DRVEKF_ERR_TIME;
    }
    if (!follows) {
        return DRVEKF_TIME_JUMP;
    }
    learn_period(timeline, (int32_t)after_suspect_us); /* The rate itself may have dropped. */
    return DRVEKF_OK;
}

drvekf_status_t drvekf_timeline_advance(drvekf_timeline_t *timeline, int64_t time_us,
                                        drvekf_interval_t *interval)
{
    const int64_t step_us = time_us - timeline->time_us;
    if (!timeline->started) {
        timeline->started = true;
        *interval = (drvekf_interval_t){0, false};
    } else if (step_us > 0 && step_us <= longest_usual_us(timeline)) {
        learn_period(timeline, (int32_t)step_us);
        *interval = (drvekf_interval_t){(real_t)(int32_t)step_us * REAL(1e-6), false};
    } else {
        const drvekf_status_t status =
            step_us == 0 ? DRVEKF_REPEATED : judge_suspect(timeline, time_us);
        if (status != DRVEKF_OK) {
            return status;
        }
        *interval =
            (drvekf_interval_t){real_max(seconds_between(timeline->time_us, time_us), 0), true};
    }
    timeline->time_us = time_us;
    timeline->suspect_run = 0;
    return DRVEKF_OK;
}
