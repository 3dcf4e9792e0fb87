#!/bin/sh
# Usage: run.sh
# Checks that the tests notice a flipped sign in each measurement model. Each line of mutants*.txt is
# applied to a copy of src/ in $BUILD_DIR (build-mutation), and the test that it names must fail.
set -eu

root=$(cd "$(dirname "$0")/../.." && pwd)
build=${BUILD_DIR:-$root/build-mutation}
"$root/.ci/need.sh" gcc libc6-dev libcmocka-dev
unset DRVEKF_TEST_DATA # The tests must notice without the recorded logs.

mkdir -p "$build"
cd "$build"
rm -rf src objects
mkdir objects
cp -R "$root/src" src
grep -hv '^#\|^$' "$root"/tests/mutation/mutants*.txt | sed 's/ *| */|/g' >mutants

fail() {
    echo "$*" >&2
    exit 1
}

compile() {
    "${CC:-gcc}" -std=c99 -O1 -I"$root/include" -I"$root/src" -I"$root/tests" \
        -I"$root/examples/simulator" -c "$@"
}

# Usage: archive NAME SOURCE... Leaves out the programs among them.
archive() {
    directory=objects/$1
    shift
    mkdir "$directory"
    for source; do
        name=$(basename "$source" .c)
        case $name in main | test_*) ;; *) compile "$source" -o "$directory/$name.o" ;; esac
    done
    ar rcs "$directory.a" "$directory"/*.o
}

# Usage: link_test AREA/NAME [OBJECT]. The object takes the place of the library's own.
link_test() {
    area=$(dirname "$1")
    program=objects/$area-$(basename "$1").o
    [ -f "objects/$area.a" ] || archive "$area" "$root/tests/$area"/*.c
    [ -f "$program" ] || compile "$root/tests/$area/test_$(basename "$1").c" -o "$program"
    "${CC:-gcc}" "$program" ${2:+"$2"} "objects/$area.a" objects/support.a objects/library.a \
        -lcmocka -lm -o program
}

# Each function, with its file and whether it is a model: a drvekf_model_fn, or a part of the
# attitude filter that observes something.
awk '
    /^[A-Za-z].*\(/ { name = $0; sub(/\(.*/, "", name); sub(/.*[ *]/, "", name); head = "" }
    { head = head $0 }
    /^\{/ { print name, FILENAME, head ~ /\(const void \*context, *const drvekf_state_t/ }
    /^ .*drvekf_ahrs_observe/ { print name, FILENAME, 1 }
' src/*/*.c | sort -u >functions

awk '$3 == 1 { print $1 }' functions >models
[ -s models ] || fail "No models were found in src/."
while read -r model; do
    grep -q "^$model|" mutants || fail "$model() has no line in tests/mutation/."
done <models

archive library src/*/*.c
archive support "$root"/tests/support/*.c "$root"/examples/simulator/*.c
cut -d'|' -f2 mutants | sort -u >tests
while read -r test; do
    link_test "$test"
    ./program >log 2>&1 || fail "$test fails without a mutant; see $PWD/log."
done <tests

survivors=0
while IFS='|' read -r model test before after; do
    file=$(awk -v model="$model" '$1 == model { print $2; exit }' functions)
    [ -n "$file" ] || fail "There is no function $model() in src/."
    mutant=$(dirname "$file")/mutant.c
    awk -v before="$before" -v after="$after" '
        at = index($0, before) { $0 = substr($0, 1, at - 1) after substr($0, at + length(before)); n++ }
        { print }
        END { exit n != 1 }
    ' "$file" >"$mutant" || fail "$model: '$before' is not on exactly one line of $file."
    compile "$mutant" -o objects/mutant.o
    link_test "$test" objects/mutant.o
    if ./program >log 2>&1; then
        echo "$model: $test does not notice '$after' for '$before'." >&2
        survivors=$((survivors + 1))
    fi
done <mutants

[ $survivors = 0 ] || fail "$survivors mutants survived."
echo "The tests noticed all $(wc -l <mutants) mutants of $(wc -l <models) models."
