#!/bin/sh
# The tests in float, built by Meson with clang.
. "$(dirname "$0")/common.sh"
need libc6-dev clang meson ninja-build pkg-config libcmocka-dev

rm -rf "$out"
CC=clang meson setup "$out" --werror -Dtests=enabled -Ddebug=false
meson compile -C "$out" -j "$JOBS"
meson test -C "$out" --num-processes "$JOBS" --print-errorlogs
