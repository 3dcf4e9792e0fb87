/* Runs the built programs from a shell, in a scratch folder, as a user would. */
#ifndef TESTS_REPLAY_TOOL_H
#define TESTS_REPLAY_TOOL_H

#include "support/support.h"

/* A group's set-up and teardown. The scratch folder is the working directory, and has `drive`:
 * 100 s of simulated log with GNSS, a magnetometer, a barometer and wheel speed. */
int tool_setup(void **state);
int tool_teardown(void **state);

/* Runs a command in which `replay` and `simulate` are the programs, and fails unless it exits with
 * `status`. Its standard output and error go to the files `stdout` and `stderr`. */
void run(int status, const char *command);

/* A file's text, valid until the next call. */
const char *text_of(const char *path);
void assert_has(const char *path, const char *wanted);
void assert_lacks(const char *path, const char *unwanted);

/* The number that follows `label` in the last command's standard output. */
double figure(const char *label);

/* A cell of the first row at or after `time_s`; NaN if it is empty. */
double cell(const char *path, double time_s, const char *column);

#endif
