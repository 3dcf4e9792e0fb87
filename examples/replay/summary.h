/* A run in words, for the terminal and the report alike. */
#ifndef REPLAY_SUMMARY_H
#define REPLAY_SUMMARY_H

#include "record.h"

extern const char *const SOURCE_NAMES[SOURCE_COUNT];

/* What each sensor gave, what was learned, the outages and the errors. */
void summary_write(FILE *out, const record_t *record);

/* What looks wrong, a line for each thing. Nothing if all is well. */
void findings_write(FILE *out, const record_t *record);

#endif
