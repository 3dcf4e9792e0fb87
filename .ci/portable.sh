#!/bin/sh
# The library compiles without a warning for every target, and needs nothing that firmware lacks.
# shellcheck disable=SC2086 # Lists of flags.
. "$(dirname "$0")/common.sh"
need gcc libc6-dev g++ clang gcc-arm-none-eabi libnewlib-arm-none-eabi gcc-riscv64-unknown-elf \
    picolibc-riscv64-unknown-elf gcc-avr avr-libc

for precision in -UDRVEKF_DOUBLE -DDRVEKF_DOUBLE; do
    for compiler in gcc clang; do
        $compiler -std=c99 $strict -Wvla $precision -Iinclude -fsyntax-only src/*/*.c
    done
    for compiler in 'gcc -xc -std=c99' 'g++ -xc++ -std=c++11' 'clang++ -xc++ -std=c++17'; do
        for header in include/drvekf/*.h; do
            printf '#include "%s"\nint unit;\n' "$root/$header" >"$out/alone_${header##*/}.c"
        done
        $compiler $strict $precision -fsyntax-only "$out"/alone_*.c
        rm "$out"/alone_*.c
    done
done

libm='(a?(sin|cos|tan)|atan2|sqrt|cbrt|hypot|exp|expm1|log|pow|fabs|floor|ceil|l?round|fmod|fmin|fmax)f?'
helpers='__aeabi_.*|__gnu_thumb1_.*|__[a-z]+(qi|hi|si|di|sf|df)[0-9]?(_[a-z0-9]+)?'
helpers="$helpers|__do_copy_data|__(prologue_saves|epilogue_restores|tablejump2?)__"

# Usage: cross NAME TOOL_PREFIX FLAG...
cross() {
    name=$1 prefix=$2
    shift 2
    rm -rf "${out:?}/$name" && mkdir "$out/$name" && cd "$out/$name"
    "${prefix}gcc" "$@" $strict -fno-common -I"$root/include" -c "$root"/src/*/*.c
    "${prefix}nm" -A ./*.o >symbols
    expect_none "$name: mutable static data:" "$(grep ' [bBdDCgGsS] ' symbols || true)"
    expect_none "$name: symbols without the prefix:" "$(grep ' [TR] ' symbols | grep -v ' drvekf_' || true)"
    expect_none "$name: needs more than libm, memcpy and memset:" "$(
        awk '$2 == "U" { used[$3] = $1 } $2 ~ /[TR]/ { defined[$3] }
             END { for (name in used) if (!(name in defined)) print used[name], name }' symbols |
            grep -Ev " ($libm|memcpy|memset|$helpers)\$" || true)"
    cd "$root"
}

cross cortex-m0 arm-none-eabi- -std=c99 -Os -mcpu=cortex-m0 -mthumb
cross cortex-m4 arm-none-eabi- -std=c99 -O2 -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard
cross rv32 riscv64-unknown-elf- -std=c99 -Os -march=rv32imac -mabi=ilp32 --specs=picolibc.specs \
    -msmall-data-limit=0
cross avr avr- -std=gnu99 -Os -mmcu=atmega2560

expect_none "The float build does double arithmetic outside geodetic_double.c:" \
    "$(grep -E ' U __aeabi_(d.*|.*2d|f2u?lz)$' "$out/cortex-m4/symbols" | grep -v geodetic_double || true)"
