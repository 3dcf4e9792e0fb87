/* Output files appear whole or not at all, and numbers are written as printf would round them. */
#define _XOPEN_SOURCE 700

#include "scratch.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static logio_error_t error;

static logio_output_t *begin(const char *path, const char *text)
{
    logio_output_t *output = logio_output_open(path, NULL, &error);
    assert_non_null(output);
    fputs(text, logio_output_stream(output));
    return output;
}

static void expect_only_the_earlier_file(void)
{
    assert_string_equal(load("out.csv"), "earlier");
    assert_int_equal(files_in_scratch(), 1);
}

static void a_file_is_replaced_only_on_commit(void **state)
{
    (void)state;
    save("out.csv", "earlier");
    assert_int_equal(chmod("out.csv", 0640), 0);
    logio_output_t *outputs[] = {NULL, begin("out.csv", "abandoned")};
    logio_output_discard(outputs, 2);
    expect_only_the_earlier_file();

    assert_int_equal(symlink("out.csv", "link.csv"), 0);
    outputs[1] = begin("link.csv", "later");
    fflush(logio_output_stream(outputs[1]));
    assert_string_equal(load("out.csv"), "earlier");
    assert_true(logio_output_commit(outputs, 2, &error));
    assert_string_equal(load("out.csv"), "later");
    struct stat status;
    assert_true(stat("out.csv", &status) == 0 && (status.st_mode & 0777) == 0640);
    assert_true(lstat("link.csv", &status) == 0 && S_ISLNK(status.st_mode));
    assert_int_equal(files_in_scratch(), 2);
}

static void an_input_is_never_overwritten_under_any_name(void **state)
{
    (void)state;
    save("imu.csv", "input");
    save("truth.csv", "input");
    save("fit.bin", "input");
    assert_int_equal(symlink("imu.csv", "soft"), 0);
    assert_int_equal(link("imu.csv", "hard"), 0);
    const char *const inputs[] = {".", "fit.bin", NULL};
    const char *const names[] = {"imu.csv", "./truth.csv", "fit.bin", "soft", "hard"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_null(logio_output_open(names[i], inputs, &error));
        assert_contains(error.text, "is an input");
        assert_string_equal(load(names[i]), "input");
    }
    assert_int_equal(files_in_scratch(), 5);
}

static void a_path_that_cannot_be_written_is_refused_at_the_start(void **state)
{
    (void)state;
    assert_int_equal(symlink("loop", "loop"), 0);
    const char *const paths[] = {"absent/out.csv", "absent/", ".", "", "loop"};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        assert_null(logio_output_open(paths[i], NULL, &error));
        assert_contains(error.text, "cannot write");
    }
    logio_output_t *first = begin("out.csv", "");
    assert_null(logio_output_open("./out.csv", NULL, &error));
    assert_contains(error.text, "two outputs");
    logio_output_discard(&first, 1);
}

/* A limit on the size of files fails a write as a full disk does. */
static void a_full_disk_leaves_every_earlier_file(void **state)
{
    (void)state;
    save("out.csv", "earlier");
    logio_output_t *outputs[] = {begin("out.csv", "fits"), begin("large.csv", "")};
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &before), 0);
    const struct rlimit small = {1000, before.rlim_max};
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &small), 0);
    logio_row_t row = {0};
    int rows = 0;
    do {
        logio_row_fixed(&row, rows++, 0);
    } while (logio_row_write(&row, logio_output_stream(outputs[1])) && rows < 100000);
    const bool committed = logio_output_commit(outputs, 2, &error);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &before), 0);
    assert_true(rows < 100000);
    assert_false(committed);
    assert_contains(error.text, "large.csv: cannot write: File too large");
    expect_only_the_earlier_file();
}

static void a_signal_or_an_exit_leaves_nothing_behind(void **state)
{
    (void)state;
    const int signals[] = {SIGTERM, SIGALRM, 0};
    save("out.csv", "earlier");
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        fflush(NULL);
        const pid_t child = fork();
        if (child == 0) {
            begin("out.csv", "half");
            raise(signals[i]);
            exit(files_in_scratch());
        }
        int status = 0;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_true(signals[i] != 0 ? WIFSIGNALED(status) && WTERMSIG(status) == signals[i]
                                    : WIFEXITED(status) && WEXITSTATUS(status) == 2);
        expect_only_the_earlier_file();
    }
}

static void standard_output_and_pipes_are_written_in_place(void **state)
{
    (void)state;
    save("out.csv", "earlier ");
    fflush(stdout);
    const int terminal = dup(STDOUT_FILENO);
    const int file = open("out.csv", O_WRONLY | O_APPEND);
    const char *const names[] = {"-", "/dev/stdout"};
    bool good = dup2(file, STDOUT_FILENO) >= 0;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        logio_output_t *output = begin(names[i], names[i]);
        good = logio_output_is_stdout(output) && logio_output_commit(&output, 1, &error) && good;
    }
    assert_true(dup2(terminal, STDOUT_FILENO) >= 0 && good);
    assert_string_equal(load("out.csv"), "earlier -/dev/stdout");

    assert_int_equal(mkfifo("pipe", 0600), 0);
    const int reader = open("pipe", O_RDONLY | O_NONBLOCK);
    logio_output_t *output = begin("pipe", "text");
    assert_false(logio_output_is_stdout(output));
    assert_true(logio_output_commit(&output, 1, &error));
    char text[8] = "";
    assert_int_equal(read(reader, text, sizeof text), 4);
}

static const char *line_of(logio_row_t *row)
{
    static char text[sizeof row->text + 1];
    FILE *stream = fmemopen(text, sizeof text, "w");
    assert_true(stream != NULL && logio_row_write(row, stream) && fclose(stream) == 0);
    return text;
}

static void cells_are_exact_short_and_empty_when_unknown(void **state)
{
    (void)state;
    logio_row_t row = {0};
    logio_row_fixed(&row, INT64_C(1700000000000001), 6);
    logio_row_fixed(&row, -5, 9);
    logio_row_fixed(&row, INT64_MIN, 15);
    logio_row_number(&row, -1e-9, 3);
    logio_row_number(&row, 9.9996, 3);
    logio_row_number(&row, -1e300, 3);
    logio_row_number(&row, (double)NAN, 3);
    logio_row_number(&row, HUGE_VAL, 3);
    logio_row_vec3(&row, (drvekf_vec3_t){1, -2.5F, 300}, 2);
    logio_row_empty(&row, 2);
    assert_string_equal(line_of(&row), "1700000000.000001,-0.000000005,-9223.372036854775808,0,10,"
                                       "-1e+300,,,1,-2.5,300,,\n");
    for (int i = 0; i < 10 * LOGIO_ROW_CELLS; i++) {
        logio_row_fixed(&row, INT64_MIN, 1);
    }
    assert_in_range(strlen(line_of(&row)), 22 * LOGIO_ROW_CELLS, sizeof row.text);
}

static void numbers_agree_with_printf(void **state)
{
    (void)state;
    rng_t rng = {7};
    for (int i = 0; i < 20000; i++) {
        const double value = rng_gaussian(&rng) * pow(10, rng_uniform(&rng, -6, 4));
        const int decimals = (int)rng_below(&rng, 7);
        char expected[64];
        snprintf(expected, sizeof expected, "%.*f", decimals, value);
        logio_row_t row = {0};
        logio_row_number(&row, value, decimals);
        assert_near(strtod(line_of(&row), NULL), strtod(expected, NULL), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_file_is_replaced_only_on_commit),
        scratch_test(an_input_is_never_overwritten_under_any_name),
        scratch_test(a_path_that_cannot_be_written_is_refused_at_the_start),
        scratch_test(a_full_disk_leaves_every_earlier_file),
        scratch_test(a_signal_or_an_exit_leaves_nothing_behind),
        scratch_test(standard_output_and_pipes_are_written_in_place),
        cmocka_unit_test(cells_are_exact_short_and_empty_when_unknown),
        cmocka_unit_test(numbers_agree_with_printf),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
