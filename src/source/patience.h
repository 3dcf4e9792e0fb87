/* The one rule by which every source gives in. A sample that disagrees with the estimate is
 * refused, and the time that such samples cover adds up. One that agrees clears the account. When
 * the account passes the source's limit, it is the estimate that is wrong, and the source resets
 * it. Private. */
#ifndef DRVEKF_SOURCE_PATIENCE_H
#define DRVEKF_SOURCE_PATIENCE_H

#include "../ins/interface.h"

/* A source that has been silent for this long has had an outage. */
#define OUTAGE_S REAL(10)

typedef struct {
    real_t trouble_s;
} patience_t;

/* `counted_s` is the time that the sample stands for. A gap before it is not trouble. */
static inline void patience_note(patience_t *patience, bool trouble, real_t counted_s)
{
    patience->trouble_s = trouble ? patience->trouble_s + counted_s : 0;
}

/* For trouble that comes in short spells, and must add up all the same. */
static inline void patience_fade(patience_t *patience, real_t lasts_s, real_t dt_s)
{
    patience->trouble_s *= lasts_s / (lasts_s + dt_s);
}

static inline void patience_renew(patience_t *patience)
{
    patience->trouble_s = 0;
}

static inline bool patience_is_tried(const patience_t *patience)
{
    return patience->trouble_s > 0;
}

static inline bool patience_is_spent(const patience_t *patience, real_t limit_s)
{
    return patience->trouble_s > limit_s;
}

/* Whether the trouble began with an outage, after which the filter is likelier to be wrong. */
static inline bool patience_follows_outage(const patience_t *patience, const drvekf_ins_t *ins,
                                           drvekf_source_t source)
{
    return ins_idle_s(ins, source) > OUTAGE_S + patience->trouble_s;
}

#endif
