#!/bin/sh
# Fails if a public function, type, field, macro or enumerator is not used by the tests here.
#
# The tests of a release are never edited. A later release adds a file, such as test_1_1.c, that
# uses its new names and lists each new field as FIELD(type, name, its type). Both builds and this
# script find the file by themselves.
set -eu
export LC_ALL=C
here=$(dirname "$0")

# Prints the public names in the headers on standard input that no test uses. Include guards, the
# export mark, the build option and the link names of a double build are not for programs to use.
unused() {
    {
        awk -f "$here/public_names.awk" "$here"/*.[ch] | sed 's/^/used /'
        awk -v declared=1 -f "$here/public_names.awk" | sed 's/^/declared /'
    } | awk '$1 == "used" { used[$2]; next }
             $2 !~ /private_|PRIVATE_|_H$|^DRVEKF_(API|DOUBLE)$|_double$/ && !($2 in used) { print $2 }' |
        sort -u
}

found=$(unused <<'END' | tr '\n' ' '
#define DRVEKF_NEW 1 /* DRVEKF_IN_A_COMMENT */
typedef struct {
    drvekf_real_t x, w[2];
    int (*call)(void *context, int k);
} drvekf_vec3_t;
void drvekf_new(void);
END
)
if [ "$found" != 'DRVEKF_NEW drvekf_new drvekf_vec3_t.call drvekf_vec3_t.w ' ]; then
    echo "The check itself is broken: in its sample it found '$found'." >&2
    exit 1
fi

headers=$(cat "$here"/../../include/drvekf/*.h)
found=$(printf '%s\n' "$headers" | unused)
if [ -n "$found" ]; then
    printf 'No test in tests/api uses these public names; add a new file that does:\n%s\n' "$found" >&2
    exit 1
fi
