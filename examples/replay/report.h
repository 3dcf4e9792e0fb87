/* The report: one page of HTML that needs nothing else. */
#ifndef REPLAY_REPORT_H
#define REPLAY_REPORT_H

#include "record.h"

/* Once, after the run: it reworks the trace. False if memory is short. */
bool report_write(FILE *out, const record_t *record, const char *log_name);

#endif
