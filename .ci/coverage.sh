#!/bin/sh
# The tests in double, built by CMake. They must run 95% of the library's lines.
. "$(dirname "$0")/common.sh"
need gcovr

find "$out" -name '*.gcda' -delete
tests/run.sh "$out" -DCMAKE_COMPILE_WARNING_AS_ERROR=ON -DCMAKE_BUILD_TYPE=None -DDRVEKF_DOUBLE=ON \
    -DCMAKE_C_FLAGS='-O1 --coverage'
gcovr --root . --filter src/ --print-summary --fail-under-line 95 "$out/CMakeFiles/drvekf.dir"
