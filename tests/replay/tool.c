#define _XOPEN_SOURCE 700
#include "tool.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static char scratch[] = "replay-test-XXXXXX";
static char *text;

static int shell(const char *script, const char *command)
{
    const pid_t child = fork();
    if (child == 0) {
        execlp("sh", "sh", "-c", script, "sh", command, REPLAY_PATH, SIMULATE_PATH, (char *)NULL);
        _exit(127);
    }
    int status = 0;
    return child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status)
               ? WEXITSTATUS(status)
               : -1;
}

void run(int status, const char *command)
{
    const int got = shell("r=$2 s=$3; replay() { \"$r\" \"$@\"; }; simulate() { \"$s\" \"$@\"; }; "
                          "(eval \"$1\") >stdout 2>stderr",
                          command);
    if (got != status) {
        fail_msg("exit %d, not %d, from: %s\n%s", got, status, command, text_of("stderr"));
    }
    /* A sanitizer exits with 1, as a refusal does. */
    assert_lacks("stderr", "Sanitizer");
    assert_lacks("stderr", "runtime error");
}

int tool_setup(void **state)
{
    (void)state;
    if (mkdtemp(scratch) == NULL || chdir(scratch) != 0) {
        return -1;
    }
    return shell("\"$3\" drive --duration 100 --with mag --with baro --with speed", "");
}

int tool_teardown(void **state)
{
    (void)state;
    free(text);
    return chdir("..") == 0 ? shell("rm -r \"$1\"", scratch) : -1;
}

const char *text_of(const char *path)
{
    free(text);
    text = NULL;
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        fail_msg("there is no %s", path);
        return "";
    }
    size_t room = 0;
    const bool empty = getdelim(&text, &room, '\0', file) < 0;
    fclose(file);
    return empty ? "" : text;
}

void assert_has(const char *path, const char *wanted)
{
    const char *all = text_of(path);
    if (strstr(all, wanted) == NULL) {
        fail_msg("%s lacks \"%s\": %.600s", path, wanted, all);
    }
}

void assert_lacks(const char *path, const char *unwanted)
{
    const char *found = strstr(text_of(path), unwanted);
    if (found != NULL) {
        fail_msg("%s has \"%.200s\"", path, found);
    }
}

double figure(const char *label)
{
    assert_has("stdout", label);
    const char *found = strstr(text_of("stdout"), label);
    return found != NULL ? strtod(found + strlen(label), NULL) : (double)NAN;
}

double cell(const char *path, double time_s, const char *column)
{
    const char *name = text_of(path);
    const char *row = strchr(name, '\n');
    while (row != NULL && row[1] != '\0' && strtod(row + 1, NULL) < time_s) {
        row = strchr(row + 1, '\n');
    }
    for (; row != NULL && row[1] != '\0'; row += 1 + strcspn(row + 1, ",\n")) {
        const size_t length = strcspn(name, ",\n");
        if (length == strlen(column) && strncmp(name, column, length) == 0) {
            return row[1] == ',' || row[1] == '\n' ? (double)NAN : strtod(row + 1, NULL);
        }
        if (name[length] != ',') {
            break;
        }
        name += length + 1;
    }
    fail_msg("%s has no %s at %g s", path, column, time_s);
    return 0;
}
