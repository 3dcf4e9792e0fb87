#!/bin/sh
# Usage: run.sh [SECONDS [NAME...]]
# Builds each tests/fuzz/fuzz_NAME.c with libFuzzer, ASan and UBSan and runs it for SECONDS (5, and
# 2 for each of the several that read logs). It starts from the files in seeds/NAME/ and the words
# in NAME.dict, where those exist. The inputs found, and any that fails, stay in $BUILD_DIR
# (build-fuzz).
set -eu

root=$(cd "$(dirname "$0")/../.." && pwd)
here=$root/tests/fuzz
build=${BUILD_DIR:-$root/build-fuzz}
seconds=${1:-5}
log_seconds=${1:-2}
case $seconds in
*[!0-9]* | 0*)
    echo "usage: $0 [SECONDS [NAME...]]" >&2
    exit 2
    ;;
esac
[ $# = 0 ] || shift
if [ $# = 0 ]; then
    for source in "$here"/fuzz_*.c; do
        name=$(basename "$source" .c)
        set -- "$@" "${name#fuzz_}"
    done
fi
"$root/.ci/need.sh" clang libclang-rt-dev

compile() {
    clang -std=c99 -g -O1 -D_XOPEN_SOURCE=700 -fsanitize=address,undefined,fuzzer-no-link \
        -fno-sanitize-recover=all -I"$root/include" -I"$root/src" -I"$root/examples/logio" "$@"
}

mkdir -p "$build/objects"
cd "$build/objects"
rm -f ./*.o code.a
compile -c "$root"/src/*/*.c
for source in "$root"/examples/logio/*.c; do
    compile -c "$source" -o "logio_$(basename "$source" .c).o"
done
ar rcs code.a ./*.o
cd ..

for name; do
    compile -fsanitize=fuzzer "$here/fuzz_$name.c" objects/code.a -lm -o "fuzz_$name"
    mkdir -p "corpus/$name"
    [ ! -d "$here/seeds/$name" ] || cp "$here/seeds/$name"/* "corpus/$name"
    dictionary=
    [ ! -f "$here/$name.dict" ] || dictionary=-dict=$here/$name.dict
    limit=$seconds
    ! grep -q any_log.h "$here/fuzz_$name.c" || limit=$log_seconds
    if ! "./fuzz_$name" -seed=1 -max_total_time="$limit" -timeout=20 -artifact_prefix="$name-" \
        ${dictionary:+"$dictionary"} "corpus/$name" 2>"$name.log"; then
        tail -n 60 "$name.log" >&2
        echo "fuzz_$name failed; its input and log are in $PWD" >&2
        exit 1
    fi
    echo "fuzz_$name: $(grep '^Done' "$name.log")"
done
