#include "file.h"

#include "source.h"

#include <errno.h>
#include <fcntl.h>
#include <strings.h>
#include <unistd.h>

#define STAMP_BYTES ((size_t)32) /* Room for a logger's stamp before a sentence. */
#define ROS_EXPORT "Export each topic to a CSV file in one folder"
#define BYTES(text)                                                                                \
    {                                                                                              \
        text, sizeof(text) - 1                                                                     \
    }

static const struct {
    span_t start;
    const char *advice;
} foreign[] = {
    {BYTES("#ROSBAG"), "a ROS bag. " ROS_EXPORT ": rostopic echo -b FILE -p /imu >imu.csv"},
    {BYTES("\x89MCAP"), "an MCAP file. " ROS_EXPORT ", as PlotJuggler or Foxglove can"},
    {BYTES("SQLite format 3"),
     "an SQLite database, such as a ROS 2 bag. " ROS_EXPORT ", as PlotJuggler can"},
    {BYTES("PK\x03\x04"), "a zip archive. Unzip it and name the folder; if it is a spreadsheet "
                          "(.xlsx, .ods), export it as CSV"},
    {BYTES("\xD0\xCF\x11\xE0"), "an Excel workbook. Export it as CSV"},
    {BYTES("\x1F\x8B"), "compressed with gzip. Unpack it with gunzip, or with tar xf"},
    {BYTES("H Product:Blackbox"), "a blackbox log. Export it with blackbox_decode --unit-rotation "
                                  "rad/s --unit-acceleration m/s2 --merge-gps"},
    {BYTES("ULogEnc"), "an encrypted ULog. Decrypt it with PX4's tools"},
    {BYTES("MATLAB "), "a MATLAB file. Export it as CSV, with writetable"},
    {BYTES("\x89HDF"), "an HDF5 file. Export it as CSV"},
};

const char *logio_base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash == NULL ? path : slash + 1;
}

const char *logio_extension(const char *path)
{
    const char *dot = strrchr(logio_base_name(path), '.');
    return dot == NULL ? "" : dot + 1;
}

/* ---- The format ---- */

static bool starts_with(span_t bytes, span_t start)
{
    return bytes.length >= start.length && memcmp(bytes.text, start.text, start.length) == 0;
}

/* Such lines may be among others, as start-up chatter is. */
static format_t format_of_lines(const char *head)
{
    size_t lines = 0;
    size_t sentences = 0;
    size_t labelled = 0;
    for (const char *at = head; *at != '\0'; at += strspn(at, "\r\n")) {
        const span_t line = {at, strcspn(at, "\r\n")};
        lines += *at != '#';
        const char *dollar = memchr(at, '$', line.length < STAMP_BYTES ? line.length : STAMP_BYTES);
        sentences += dollar != NULL && (dollar[1] == 'G' || dollar[1] == 'B') &&
                     memchr(at, '*', line.length) != NULL;
        labelled += *at != '#' && logio_labels_count(line) >= 3;
        at += line.length;
    }
    if (3 * sentences > lines) {
        return FORMAT_RECEIVER;
    }
    return labelled >= 2 && 5 * labelled >= lines ? FORMAT_LABELS : FORMAT_TEXT;
}

static format_t format_of_text(const file_t *file)
{
    const char *head = file->head;
    const char *extension = logio_extension(file->path);
    if (strstr(head, "<gpx") != NULL) {
        return FORMAT_GPX;
    }
    if (strstr(head, "FMT, 128,") != NULL || strstr(head, "FMT,128,") != NULL ||
        strncmp(head, "FMT,", 4) == 0 || strstr(head, "# Raw,") != NULL ||
        strstr(head, "# Fix,Provider,") != NULL || strstr(head, "# UncalAccel,") != NULL) {
        return FORMAT_TAGGED;
    }
    if (strcasecmp(extension, "pos") == 0 ||
        (head[0] == '%' && strstr(head, " latitude(deg)") != NULL)) {
        return FORMAT_POS;
    }
    if (strcasecmp(extension, "nmea") == 0 || strcasecmp(extension, "ubx") == 0 ||
        strstr(head, "\xB5\x62\x01") != NULL || strstr(head, "\xB5\x62\x02") != NULL) {
        return FORMAT_RECEIVER;
    }
    return format_of_lines(head);
}

static void find_format(file_t *file)
{
    char first[HEAD_BYTES];
    const ssize_t got = pread(file->descriptor, first, sizeof first, 0);
    const span_t bytes = {first, got > 0 ? (size_t)got : 0}; /* An error shows at the first row. */
    char *out = file->head;
    for (size_t i = 0; i < bytes.length; i++) {
        *out = first[i];
        out += first[i] != '\0';
    }
    *out = '\0';
    for (size_t i = 0; i < COUNT_OF(foreign); i++) {
        if (starts_with(bytes, foreign[i].start)) {
            file->format = FORMAT_FOREIGN;
            file->advice = foreign[i].advice;
            return;
        }
    }
    if (starts_with(bytes, span_of("ULog\x01\x12\x35"))) {
        file->format = FORMAT_ULOG;
    } else if (strstr(file->head, "\xA3\x95\x80") != NULL) {
        file->format = FORMAT_DATAFLASH;
    } else if (strcasecmp(logio_extension(file->path), "tlog") == 0) {
        file->format = FORMAT_FOREIGN;
        file->advice = "a MAVLink telemetry log. Download the vehicle's own .bin or .ulg log";
    } else {
        file->format = format_of_text(file);
    }
}

/* ---- Opening ---- */

/* A file is read once per sensor, so what comes through a pipe is first stored. */
static bool spool(file_t *file, logio_error_t *error)
{
    FILE *copy = tmpfile();
    bool good = copy != NULL;
    char chunk[BUFSIZ];
    size_t line_bytes = 0;
    for (ssize_t got = 1; good && got > 0 && line_bytes <= 4 * CSV_MAX_LINE;) {
        got = read(file->descriptor, chunk, sizeof chunk);
        good = got >= 0 && fwrite(chunk, 1, (size_t)got, copy) == (size_t)got;
        for (ssize_t i = 0; i < got; i++) {
            line_bytes = chunk[i] == '\n' || chunk[i] == '\r' ? 0 : line_bytes + 1;
        }
        file->size += got;
    }
    good =
        (good && fflush(copy) == 0 && dup2(fileno(copy), file->descriptor) >= 0) ||
        logio_fail(error, "%s: cannot copy to a temporary file: %s", file->path, strerror(errno));
    if (copy != NULL) {
        (void)fclose(copy);
    }
    return good && (line_bytes <= 4 * CSV_MAX_LINE ||
                    logio_fail(error, "%s: a line is longer than the limit of %zu bytes",
                               file->path, CSV_MAX_LINE));
}

bool logio_file_open(file_t *file, const char *folder, const char *name, logio_error_t *error)
{
    const char *slash = folder == NULL || folder[strlen(folder) - 1] == '/' ? "" : "/";
    file->descriptor = -1;
    if (snprintf(file->path, sizeof file->path, "%s%s%s", folder != NULL ? folder : "", slash,
                 name) >= (int)sizeof file->path) {
        return logio_fail(error, "the path is too long");
    }
    struct stat status;
    file->descriptor =
        strcmp(file->path, "-") == 0 ? dup(STDIN_FILENO) : open(file->path, O_RDONLY);
    if (file->descriptor < 0 || fstat(file->descriptor, &status) != 0) {
        return logio_fail(error, "%s: cannot open: %s", file->path, strerror(errno));
    }
    if (S_ISDIR(status.st_mode) || S_ISCHR(status.st_mode)) {
        return logio_fail(error, "%s: is a folder or a device, not a file", file->path);
    }
    file->size = S_ISREG(status.st_mode) ? status.st_size : 0;
    if (!S_ISREG(status.st_mode) && !spool(file, error)) {
        return false;
    }
    find_format(file);
    return true;
}

bool logio_file_copy(file_t *copy, const file_t *file, logio_error_t *error)
{
    *copy = *file;
    copy->descriptor = dup(file->descriptor);
    return copy->descriptor >= 0 ||
           logio_fail(error, "%s: cannot open: %s", file->path, strerror(errno));
}

void logio_file_close(file_t *file)
{
    if (file->descriptor >= 0) {
        (void)close(file->descriptor);
        file->descriptor = -1;
    }
}

/* ---- The program's inputs ---- */

/* A ring, with room for several logs. */
static struct stat inputs[64];
static size_t input_count;

/* An inode is used again once its file is deleted, so it alone does not tell. */
bool logio_file_is_protected(const struct stat *status)
{
    for (size_t i = 0; i < input_count && i < COUNT_OF(inputs); i++) {
        const struct stat *input = &inputs[i];
        if (input->st_dev == status->st_dev && input->st_ino == status->st_ino &&
            input->st_size == status->st_size && input->st_mtime == status->st_mtime) {
            return true;
        }
    }
    return false;
}

void logio_file_protect(const file_t *file)
{
    struct stat status;
    if (fstat(file->descriptor, &status) == 0 && !logio_file_is_protected(&status)) {
        inputs[input_count++ % COUNT_OF(inputs)] = status;
    }
}
