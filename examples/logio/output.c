/* Output files that appear whole or not at all. */
#include "file.h"
#include "schema.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOST_LINKS 40 /* As Linux follows. */

struct logio_output {
    logio_output_t *next;
    FILE *stream;
    bool is_stdout;
    char name[PATH_BYTES];          /* As the user gave it. */
    char target[2 * PATH_BYTES];    /* With every link followed; empty if written directly. */
    char temporary[2 * PATH_BYTES]; /* Empty while there is none. */
    char buffer[65536];
};

static const int fatal_signals[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGPIPE,
                                    SIGALRM, SIGXCPU, SIGUSR1, SIGUSR2, SIGABRT};

/* Changes only while those signals are held. */
static logio_output_t *open_outputs;

static void remove_temporaries(void)
{
    for (const logio_output_t *output = open_outputs; output != NULL; output = output->next) {
        (void)unlink(output->temporary);
    }
}

static void on_signal(int number)
{
    remove_temporaries();
    (void)raise(number); /* The handler has been reset, so this ends the program. */
}

static sigset_t hold_signals(void)
{
    sigset_t fatal;
    sigset_t before;
    (void)sigemptyset(&fatal);
    for (size_t i = 0; i < COUNT_OF(fatal_signals); i++) {
        (void)sigaddset(&fatal, fatal_signals[i]);
    }
    (void)sigprocmask(SIG_BLOCK, &fatal, &before);
    return before;
}

static void install_handlers(void)
{
    static bool installed;
    if (installed) {
        return;
    }
    installed = true;
    for (size_t i = 0; i < COUNT_OF(fatal_signals); i++) {
        struct sigaction action;
        /* One that is ignored, as under nohup, stays so. */
        if (sigaction(fatal_signals[i], NULL, &action) == 0 && action.sa_handler == SIG_DFL) {
            action.sa_handler = on_signal;
            action.sa_flags = (int)SA_RESETHAND;
            (void)sigfillset(&action.sa_mask);
            (void)sigaction(fatal_signals[i], &action, NULL);
        }
    }
    (void)signal(SIGXFSZ, SIG_IGN); /* A size limit is then a write error, with its message. */
    (void)atexit(remove_temporaries);
}

static bool cannot_write(const logio_output_t *output, logio_error_t *error)
{
    return logio_fail(error, "%s: cannot write: %s", output->name, strerror(errno));
}

static bool refuse_input(const char *path, logio_error_t *error)
{
    return logio_fail(error, "%s: is an input, and will not be overwritten", path);
}

static bool is_file(const char *path, int dash_descriptor, const struct stat *file)
{
    struct stat other;
    const int result = strcmp(path, "-") == 0 ? fstat(dash_descriptor, &other) : stat(path, &other);
    return result == 0 && other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

static bool is_input(const struct stat *file, const char *const *inputs)
{
    bool found = logio_file_is_protected(file);
    for (; inputs != NULL && *inputs != NULL; inputs++) {
        found = found || is_file(*inputs, STDIN_FILENO, file);
        for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT && !found; sensor++) {
            char path[PATH_BYTES];
            found = logio_find_file(*inputs, (logio_sensor_t)sensor, path, sizeof path) &&
                    is_file(path, STDIN_FILENO, file);
        }
    }
    return found;
}

static char *base_name(char *path)
{
    char *slash = strrchr(path, '/');
    return slash == NULL ? path : slash + 1;
}

/* Adds to a path of 2 * PATH_BYTES, byte for byte. */
static void add(char *path, span_t part)
{
    const size_t used = strlen(path);
    (void)snprintf(path + used, 2 * (size_t)PATH_BYTES - used, "%.*s", (int)part.length, part.text);
}

/* Follows links, even to a file that is not there yet, so that a link stays a link. */
static bool resolve(logio_output_t *output)
{
    char path[2 * PATH_BYTES] = "";
    char link[PATH_BYTES];
    add(path, span_of(output->name));
    ssize_t length = 0;
    for (int links = 0; (length = readlink(path, link, sizeof link)) > 0; links++) {
        if (links == MOST_LINKS) {
            errno = ELOOP;
            return false;
        }
        *(link[0] == '/' ? path : base_name(path)) = '\0';
        add(path, (span_t){link, (size_t)length});
    }
    char *base = base_name(path);
    char folder[2 * PATH_BYTES] = "";
    add(folder, (span_t){path, (size_t)(base - path)});
    add(folder, span_of("."));
    if (*base == '\0') {
        errno = ENOENT;
        return false;
    }
    if (realpath(folder, output->target) == NULL) {
        return false;
    }
    add(output->target, span_of("/"));
    add(output->target, span_of(base));
    return true;
}

/* The new file keeps the permissions of the one it replaces. */
static int open_temporary(logio_output_t *output, const struct stat *earlier)
{
    const mode_t mask = umask(0);
    (void)umask(mask);
    add(output->temporary,
        (span_t){output->target, (size_t)(base_name(output->target) - output->target)});
    add(output->temporary, span_of(".drvekf-XXXXXX"));
    const int descriptor = mkstemp(output->temporary);
    if (descriptor < 0) {
        output->temporary[0] = '\0';
    } else {
        (void)fchmod(descriptor, earlier != NULL ? earlier->st_mode & 0777 : 0666 & ~mask);
    }
    return descriptor;
}

static bool is_taken(const logio_output_t *output)
{
    for (const logio_output_t *other = output->next; other != NULL; other = other->next) {
        if ((output->is_stdout && other->is_stdout) ||
            (output->target[0] != '\0' && strcmp(output->target, other->target) == 0)) {
            return true;
        }
    }
    return false;
}

/* Names of open descriptors: behind them may be a regular file that the shell holds open. */
static bool names_descriptor(const char *path)
{
    return strcmp(path, "/dev/stderr") == 0 || strncmp(path, "/dev/fd/", strlen("/dev/fd/")) == 0 ||
           strncmp(path, "/proc/self/fd/", strlen("/proc/self/fd/")) == 0;
}

static bool start(logio_output_t *output, const char *const *inputs, logio_error_t *error)
{
    const char *path = output->name;
    struct stat status;
    const bool dash = strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0;
    const bool exists = (dash ? fstat(STDOUT_FILENO, &status) : stat(path, &status)) == 0;
    if (exists && S_ISREG(status.st_mode) && is_input(&status, inputs)) {
        return refuse_input(path, error);
    }
    const bool direct = dash || names_descriptor(path) || (exists && !S_ISREG(status.st_mode));
    output->is_stdout =
        dash || (exists && names_descriptor(path) && is_file("-", STDOUT_FILENO, &status));
    if (!direct && (!resolve(output) || (exists && access(path, W_OK) != 0))) {
        return cannot_write(output, error);
    }
    if (is_taken(output)) {
        return logio_fail(error, "%s: is named for two outputs", path);
    }
    if (direct && !output->is_stdout) {
        output->stream = fopen(path, "a");
    } else {
        const sigset_t before = hold_signals();
        const int descriptor =
            direct ? dup(STDOUT_FILENO) : open_temporary(output, exists ? &status : NULL);
        (void)sigprocmask(SIG_SETMASK, &before, NULL);
        output->stream = descriptor < 0 ? NULL : fdopen(descriptor, "w");
    }
    if (output->stream == NULL) {
        return cannot_write(output, error);
    }
    (void)setvbuf(output->stream, output->buffer, _IOFBF, sizeof output->buffer);
    return true;
}

logio_output_t *logio_output_open(const char *path, const char *const *inputs, logio_error_t *error)
{
    logio_output_t *output = strlen(path) < PATH_BYTES ? calloc(1, sizeof *output) : NULL;
    if (output == NULL) {
        logio_fail(error, strlen(path) < PATH_BYTES ? "out of memory" : "the path is too long");
        return NULL;
    }
    memcpy(output->name, path, strlen(path) + 1);
    install_handlers();
    const sigset_t before = hold_signals();
    output->next = open_outputs;
    open_outputs = output;
    (void)sigprocmask(SIG_SETMASK, &before, NULL);
    if (!start(output, inputs, error)) {
        logio_output_discard(&output, 1);
        return NULL;
    }
    return output;
}

FILE *logio_output_stream(const logio_output_t *output)
{
    return output->stream;
}

bool logio_output_is_stdout(const logio_output_t *output)
{
    return output != NULL && output->is_stdout;
}

static bool finish(logio_output_t *output, logio_error_t *error)
{
    struct stat status;
    if (stat(output->target, &status) == 0 && logio_file_is_protected(&status)) {
        return refuse_input(output->name, error); /* The log was opened after the output. */
    }
    FILE *stream = output->stream;
    const bool failed_before = ferror(stream) != 0;
    output->stream = NULL;
    if (failed_before && output->temporary[0] != '\0') {
        (void)fputc('\n', stream); /* Meets the cause again, which errno has since lost. */
    } else if (failed_before && errno == 0) {
        errno = EIO;
    }
    return (fclose(stream) == 0 && !failed_before) || cannot_write(output, error);
}

bool logio_output_commit(logio_output_t *const *outputs, size_t count, logio_error_t *error)
{
    bool good = true;
    for (size_t i = 0; good && i < count; i++) {
        good = outputs[i] == NULL || finish(outputs[i], error);
    }
    const sigset_t before = hold_signals();
    for (size_t i = 0; good && i < count; i++) {
        logio_output_t *output = outputs[i];
        if (output != NULL && output->temporary[0] != '\0') {
            good = rename(output->temporary, output->target) == 0 || cannot_write(output, error);
        }
    }
    (void)sigprocmask(SIG_SETMASK, &before, NULL);
    logio_output_discard(outputs, count);
    return good;
}

void logio_output_discard(logio_output_t *const *outputs, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        logio_output_t *output = outputs[i];
        if (output == NULL) {
            continue;
        }
        if (output->stream != NULL) {
            (void)fclose(output->stream);
        }
        const sigset_t before = hold_signals();
        (void)unlink(output->temporary);
        logio_output_t **link = &open_outputs;
        while (*link != output) {
            link = &(*link)->next;
        }
        *link = output->next;
        (void)sigprocmask(SIG_SETMASK, &before, NULL);
        free(output);
    }
}
