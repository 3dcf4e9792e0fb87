#!/bin/sh
# Usage: make_zip.sh [OUT.zip]
# Packs the library and the sketches for the Arduino IDE's "Add .ZIP Library".
set -eu

here=$(cd "$(dirname "$0")" && pwd)
root=$here/../..
out=${1:-drvekf-arduino.zip}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
library=$work/drvekf

# The IDE puts src/ alone on the include path, and compiles everything under it.
mkdir -p "$library/src" "$library/examples"
cp -R "$root"/src/* "$root/include/drvekf" "$here"/library/*.h "$library/src"
rm "$library"/src/*/sources.txt
# An Arduino library cannot pass compiler options, so the one that it needs is a pragma.
# It is for the navigation filter: every folder that names its handle.
grep -l drvekf_ins_t "$library"/src/*/*.c | sed 's|/[^/]*$||' | uniq | while read -r folder; do
    printf '%s\n' "$folder"/*.c
done | while read -r source; do
    { echo '#include "../drvekf_no_inline.h"' && cat "$source"; } >"$work/source.c"
    mv "$work/source.c" "$source"
done
cp "$root/LICENSE" "$library"
for sketch in "$here"/*/*.ino; do
    cp -R "$(dirname "$sketch")" "$library/examples"
done
version=$(sed -n 's/^#define DRVEKF_VERSION_[A-Z]* \([0-9]*\).*/\1/p' \
    "$root/include/drvekf/types.h" | paste -s -d . -)
sed "s/@VERSION@/$version/" "$here/library/library.properties" >"$library/library.properties"

(cd "$work" && "${CMAKE:-cmake}" -E tar cf library.zip --format=zip drvekf)
mv "$work/library.zip" "$out"
echo "Wrote $out"
