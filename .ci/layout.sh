#!/bin/sh
# The lists that are kept by hand are complete, and the folders of src/ keep to their borders.
. "$(dirname "$0")/common.sh"
need gcc libc6-dev

# A folder may use those of a lower row. One that is not named here is a sensor or a carrier.
row_of() {
    case $1 in
    core) echo 0 ;;
    math) echo 1 ;;
    earth | kalman) echo 2 ;;
    ins) echo 3 ;;
    source) echo 4 ;;
    track) echo 5 ;;
    north | wind | terrain) echo 6 ;;
    profiles) echo 8 ;;
    ahrs | calibration | drivers) echo 9 ;;
    *) echo 7 ;;
    esac
}

# The attitude filter, calibration and the drivers know nothing of the navigation filter.
reach_of() {
    case $1 in
    calibration) echo 1 ;;
    ahrs | drivers) echo 2 ;;
    *) echo $(($(row_of "$1") - 1)) ;;
    esac
}

.ci/link-names.sh --check

expect_none "drvekf.h does not include:" "$(cd include/drvekf && for header in *.h; do
    case $header in drvekf.h | link_names.h) continue ;; esac
    grep -q "^#include \"$header\"" drvekf.h || echo "$header"
done)"

for path in src/*; do
    folder=${path#src/}
    grep -q "'$folder'" meson.build || fail "meson.build does not list $path."
    expect_none "$path/sources.txt and the directory differ in:" \
        "$( (cd "$path" && cat sources.txt && ls -- *.c) | sort | uniq -u)"
    echo "$folder $(row_of "$folder") $(reach_of "$folder")"
done >"$out/rows"
expect_none "Builds that put all objects in one directory need unique names:" \
    "$(cat src/*/sources.txt | sort | uniq -d)"

grep -q "^  version: '$(version)'" meson.build || fail "meson.build's version is not $(version)."

expect_none "The library may include only these of the C library's headers:" \
    "$(grep '^# *include <' include/drvekf/*.h src/*/*.[ch] |
        grep -Ev '<(float|limits|math|stdbool|stddef|stdint|string)\.h>' || true)"

# Lines of "FILE OTHER_FILE": what each file includes, and whose functions it calls.
grep '^# *include "\.\./' src/*/*.[ch] | sed 's|:.*"\.\./\(.*\)".*| src/\1|' >"$out/includes"
for file in src/*/*.c; do
    gcc -std=c99 -Iinclude -c "$file" -o "$out/unit.o"
    nm -g "$out/unit.o" | awk -v file="$file" '{ print file, $(NF - 1), $NF }'
done >"$out/symbols"
awk 'NR == FNR { if ($2 != "U") home[$3] = $1; next }
     $2 == "U" && $3 in home { print $1, home[$3] }' "$out/symbols" "$out/symbols" |
    sort -u >"$out/calls"
[ -s "$out/calls" ] || fail "No calls between files were found."

expect_none "These includes and calls cross a border:" "$(awk '
    NR == FNR { row[$1] = $2; reach[$1] = $3; next }
    { split($1, from, "/"); split($2, to, "/") }
    from[2] != to[2] && row[to[2]] > reach[from[2]]' "$out/rows" "$out/includes" "$out/calls")"

tsort "$out/calls" >/dev/null || fail "Those files call each other in a cycle."

expect_none "Outside src/ins, use interface.h; only north may also use turn.h:" \
    "$(grep ' src/ins/' "$out/includes" | grep -Ev '/interface\.h$|^src/north/.*/turn\.h$' || true)"
expect_none "Only src/ins may name the filter's fields:" \
    "$(grep -n '\bins->' src/*/*.[ch] | grep -v '^src/ins/' || true)"
expect_none "Only north.c changes the heading's state, and start.c begins it anew:" \
    "$(grep -En 'ins_set_heading\(|north_own_memory\(|frame\.heading = ' src/*/*.[ch] |
        grep -Ev '^src/(north/north\.[ch]|ins/(start\.c|turn\.h)):' || true)"

expect_none "Host programs may use only the public headers:" "$(grep -rnE \
    "include \"(.*/)?(src|$(cut -d' ' -f1 "$out/rows" | paste -s -d '|' -))/" examples || true)"
