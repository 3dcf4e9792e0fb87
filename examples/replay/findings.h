/* What the filters' flags mean, and what looks wrong in a run. */
#ifndef REPLAY_FINDINGS_H
#define REPLAY_FINDINGS_H

#include "record.h"

typedef struct {
    uint32_t ins, ahrs; /* Its bit in each filter's flags; zero where that has none. */
    const char *label;  /* In the plot of the flags. */
    const char *cause;  /* A warning's finding. Null if it has none, or one of its own. */
    const char *advice;
    double harmless_share; /* A warning that is up for less of the log than this is a remark. */
} flag_t;

extern const flag_t FLAGS[]; /* A null label ends them. */

uint32_t flag_bit(const flag_t *flag, const filter_t *filter);

/* What looks wrong, a line for each thing. Nothing if all is well. */
void findings_write(FILE *out, const record_t *record);
/* The same for what is worth knowing, but does the estimate no harm. */
void remarks_write(FILE *out, const record_t *record);

#endif
