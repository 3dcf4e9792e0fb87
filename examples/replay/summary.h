/* A run in words, for the terminal and the report alike. */
#ifndef REPLAY_SUMMARY_H
#define REPLAY_SUMMARY_H

#include "record.h"

/* What each sensor gave, what was learned, the outages and the errors. */
void summary_write(FILE *out, const record_t *record);

/* What --sweep found. Nothing if no outage was tried. */
void summary_write_sweep(FILE *out, const record_t *record);

#endif
