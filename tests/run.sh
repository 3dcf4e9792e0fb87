#!/bin/sh
# Usage: run.sh [BUILD_DIR [CMAKE_OPTION...]]
# Builds and runs the tests. Those that need recorded data skip unless DRVEKF_TEST_DATA names it.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
build=${1:-$root/build}
[ $# = 0 ] || shift

"$root/.ci/need.sh" gcc libc6-dev cmake make libcmocka-dev

if [ -n "${DRVEKF_TEST_DATA:-}" ]; then
    DRVEKF_TEST_DATA=$(cd "$DRVEKF_TEST_DATA" && pwd) # Tests run in other directories.
fi
jobs=${JOBS:-$(getconf _NPROCESSORS_ONLN)}
cmake -S "$root" -B "$build" -DBUILD_TESTING=ON "$@"
cmake --build "$build" --parallel "$jobs"
cd "$build"
ctest --parallel "$jobs" --output-on-failure --no-tests=error

# ctest counts a program as passed when only some of its cases were skipped.
skipped=$(sed -n 's/^\[  SKIPPED \] \([a-z]\)/  \1/p' Testing/Temporary/LastTest.log | sort -u)
[ -z "$skipped" ] || printf '\nSkipped (see "Tests" in docs/building.md):\n%s\n' "$skipped"
