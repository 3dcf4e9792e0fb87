#!/bin/sh
# The lists that are kept by hand are complete, and each layer includes only those beneath it.
. "$(dirname "$0")/common.sh"
layers='core math earth kalman ins aiding ahrs calibration drivers'

.ci/link-names.sh --check

expect_none "drvekf.h does not include:" "$(cd include/drvekf && for header in *.h; do
    case $header in drvekf.h | link_names.h) continue ;; esac
    grep -q "^#include \"$header\"" drvekf.h || echo "$header"
done)"

for layer in src/*; do
    case " $layers " in *" ${layer#src/} "*) ;; *) fail "$layer is not a known layer." ;; esac
    expect_none "$layer/sources.txt and the directory differ in:" \
        "$( (cd "$layer" && cat sources.txt && ls -- *.c) | sort | uniq -u)"
done
expect_none "Builds that put all objects in one directory need unique names:" \
    "$(cat src/*/sources.txt | sort | uniq -d)"

grep -q "^  version: '$(version)'" meson.build || fail "meson.build's version is not $(version)."

# A public header belongs to the highest layer that defines one of its functions.
layer_of() {
    case $1 in
    src/*) echo "$1" | cut -d/ -f2 ;;
    include/drvekf/drvekf.h) echo drivers ;;
    include/drvekf/ins*.h) echo ins ;;
    include/drvekf/vector.h) echo core ;; # The input checks use its inline arithmetic.
    *)
        found=core
        grep -v '^ *\(/\*\|\*\)' "$1" | grep -o 'drvekf_[a-z0-9_]*(' | sed 's/^/^[a-z].*[ *]/' \
            >"$out/definitions"
        for layer in $layers; do
            ! grep -qsf "$out/definitions" src/"$layer"/*.c || found=$layer
        done
        echo "$found"
        ;;
    esac
}
for file in include/drvekf/*.h src/*/*.[ch]; do
    echo "$file $(layer_of "$file")"
done >"$out/layers"

expect_none "These includes break the layers:" "$(grep '^# *include' include/drvekf/*.h src/*/*.[ch] |
    awk -v order="$layers" '
    BEGIN { for (i = split(order, name); i > 0; i--) rank[name[i]] = i }
    NR == FNR { layer[$1] = $2; next }
    /</ { if ($0 !~ /<(float|limits|math|stdbool|stddef|stdint|string)\.h>/) print; next }
    {
        split($0, part, /[:"]/)
        directory = part[1]; sub(/[^\/]*$/, "", directory)
        target = part[3] ~ /^drvekf\// ? "include/" part[3] : directory part[3]
        sub(/[^\/]*\/\.\.\//, "", target)
        from = layer[part[1]]; to = layer[target]
        # Calibration and the drivers know no filter, and the attitude filter stands alone.
        reach = from == "calibration" ? "math" : from == "drivers" ? "earth" : \
                from == "ahrs" ? "kalman" : from
        if (part[1] != "include/drvekf/drvekf.h" && to != from && (to == "" || rank[to] > rank[reach]))
            print
    }' "$out/layers" -)"

expect_none "Host programs may use only the public headers:" \
    "$(grep -rnE "include \"(.*/)?(src|$(echo "$layers" | tr ' ' '|'))/" examples || true)"
