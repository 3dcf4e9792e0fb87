#!/bin/sh
# The tests in float, built by CMake, under AddressSanitizer and UndefinedBehaviorSanitizer.
. "$(dirname "$0")/common.sh"

tests/run.sh "$out" -DCMAKE_COMPILE_WARNING_AS_ERROR=ON -DCMAKE_BUILD_TYPE=None \
    -DCMAKE_C_FLAGS='-O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all'
