#!/bin/sh
# The C code is formatted, and the shell scripts are sound.
. "$(dirname "$0")/common.sh"
need clang-format shellcheck

files -name '*.[ch]' -o -name '*.cpp' -o -name '*.ino' | xargs clang-format --dry-run --Werror
files -name '*.sh' -o -path ./.ci/run | xargs shellcheck --external-sources --source-path=SCRIPTDIR
