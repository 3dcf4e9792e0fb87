#!/bin/sh
# Usage: tidy.sh [FILE...]
# Runs clang-tidy on these C files, or on all. A file that CMake does not build is checked as plain
# C99, or with the flags in the nearest compile_flags.txt.
. "$(dirname "$0")/common.sh"
need gcc libc6-dev cmake make libcmocka-dev clang-tidy

cmake -S . -B "$out" >/dev/null

flags_near() {
    directory=$(dirname "$1")
    while [ "$directory" != . ] && [ ! -f "$directory/compile_flags.txt" ]; do
        directory=$(dirname "$directory")
    done
    [ "$directory" = . ] || tr '\n' ' ' <"$directory/compile_flags.txt"
}

# shellcheck disable=SC2046 # No name has a space.
[ $# != 0 ] || set -- $(files -name '*.c')
for file; do
    if grep -qF "\"$root/$file\"" "$out/compile_commands.json"; then
        echo "-p build-ci/tidy $file"
    else
        echo "$file -- -std=c99 -Itests -Iexamples/simulator -Iexamples/logio" \
            "$(flags_near "$file")" -Iinclude
    fi
done | xargs -L 1 -P "$JOBS" clang-tidy --quiet >"$out/findings" 2>&1 ||
    fail "$(grep -v ' generated\.$' "$out/findings")"
