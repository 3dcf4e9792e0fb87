#!/bin/sh
# Usage: run.sh [--update]
# Measures both filters on an emulated Cortex-M4, and prints one `name value` line per figure.
# It fails if a figure is more than 3% above held.txt, which --update rewrites.
# docs/cost.md has the method.
# shellcheck disable=SC2086 # Lists of flags.
set -eu

root=$(cd "$(dirname "$0")/../.." && pwd)
here=$root/tests/bench
build=${BUILD_DIR:-$root/build-bench}
"$root/.ci/need.sh" gcc libc6-dev gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm
mkdir -p "$build"
cd "$build"

common="-O2 -mcpu=cortex-m4 -mthumb -ffunction-sections -fdata-sections -I$root/include"
with_fpu="$common -mfpu=fpv4-sp-d16 -mfloat-abi=hard"
without_fpu="$common -mfloat-abi=soft"
for_m3="$common -Os -mcpu=cortex-m3 -fno-math-errno"
workload_address=0x21000000

# Usage: library DIRECTORY COMPILER FLAG...
library() (
    rm -rf "$1" && mkdir "$1" && cd "$1" && shift
    "$@" -c "$root"/src/*/*.c
    ar rcs libdrvekf.a ./*.o
)

# Usage: image OUTPUT LIBRARY_DIRECTORY FLAG_OR_SOURCE...
image() {
    output=$1 directory=$2
    shift 2
    arm-none-eabi-gcc "$@" "$root/examples/cortex-m4/startup.c" "$directory/libdrvekf.a" -lm \
        -nostartfiles -T "$root/examples/cortex-m4/memory.ld" -Wl,--gc-sections \
        -Wl,--defsym=workload=$workload_address,--defsym=timer=0x40000000 -o "$output"
}

# Usage: flash_bytes NAME SUBJECT FLAG...
flash_bytes() {
    name=$1 subject=$2
    shift 2
    image "$name-size.elf" fpu $with_fpu "$@" "$here/target/footprint.c" "$here/$subject.c"
    arm-none-eabi-size "$name-size.elf" | awk 'NR == 2 { print $1 + $2 }'
}

# Usage: flash NAME SUBJECT FLAG...
flash() {
    bytes=$(flash_bytes "$@")
    echo "$1_flash $((bytes - empty_bytes))"
}

# Usage: count NAME FIGURES WORKLOAD LIBRARY_DIRECTORY FLAG_OR_SOURCE...
count() {
    name=$1 figures=$2 workload=$3
    shift 3
    image "$name.elf" "$@" "$here/target/count.c"
    timeout 300 qemu-system-arm -M mps2-an386 -icount shift=0 -semihosting -display none \
        -serial none -monitor none -nic none -kernel "$name.elf" \
        -device "loader,file=$workload,addr=$workload_address" >"$name.txt" 2>&1 || {
        sed "s/^/$name: /" "$name.txt" >&2
        exit 1
    }
    sed -nE "s/^($figures) /${name}_&/p" "$name.txt"
}

# Usage: firmware_flash NAME FLAG... The whole example, built for size, for a core with no FPU.
firmware_flash() {
    name=$1
    shift
    library "$name" arm-none-eabi-gcc $for_m3 "$@"
    image "$name.elf" "$name" $for_m3 --specs=nano.specs --specs=nosys.specs \
        "$root/examples/cortex-m4/main.c" "$root/examples/cortex-m4/board_mps2.c"
    arm-none-eabi-size "$name.elf" | awk -v name="$name" 'NR == 2 { print name "_flash", $1 + $2 }'
}

library fpu arm-none-eabi-gcc $with_fpu
library soft arm-none-eabi-gcc $without_fpu
library native cc -O3 -I"$root/include"
cc -O2 -I"$root/include" -I"$root/examples/simulator" "$here/workload.c" \
    "$root"/examples/simulator/sim*.c -lm -o workload
./workload 0 >six.bin
./workload 20 >w.bin
for carrier in plane copter walk; do
    ./workload 20 $carrier >$carrier.bin
done
./workload 200 >nine.bin
empty_bytes=$(flash_bytes empty target/subject_none)

ins=$here/subject_ins.c
ahrs=$here/subject_ahrs.c
{
    count ins 'instructions_per_s|worst_call|ram|stack' w.bin fpu $with_fpu "$ins"
    flash ins subject_ins
    count ahrs6 instructions six.bin fpu $with_fpu "$ahrs"
    count ahrs9 instructions nine.bin fpu $with_fpu -DMAGNETOMETER "$ahrs"
    sed -nE 's/^(worst_call|ram|stack) /ahrs_&/p' ahrs9.txt
    flash ahrs subject_ahrs -DMAGNETOMETER
    count car 'instructions_per_s|worst_call|ram|stack' w.bin fpu $with_fpu -DCAR "$ins"
    flash car subject_ins -DCAR
    for carrier in plane copter walk; do
        define=-D$(echo $carrier | tr '[:lower:]' '[:upper:]')
        count $carrier 'instructions_per_s|worst_call|ram|stack' $carrier.bin fpu $with_fpu "$define" "$ins"
        flash $carrier subject_ins "$define"
    done
    count minimal 'instructions_per_s|worst_call|ram|stack' w.bin fpu $with_fpu -DMINIMAL "$ins"
    flash minimal subject_ins -DMINIMAL
    firmware_flash m3
    firmware_flash m3_no_track '-DDRVEKF_BUILT_FEATURES=DRVEKF_INS_FEATURES_CAR&~DRVEKF_INS_TRACK'
    count m3_minimal instructions_per_s w.bin m3_no_track $for_m3 -DMINIMAL "$ins"
    count ins_no_fpu instructions_per_s w.bin soft $without_fpu "$ins"
    count ahrs6_no_fpu instructions six.bin soft $without_fpu "$ahrs"
    count ahrs9_no_fpu instructions nine.bin soft $without_fpu -DMAGNETOMETER "$ahrs"
} >figures.txt
cc -O3 -I"$root/include" "$here/host.c" "$ins" "$root/tests/ins/reference_filter.c" \
    native/libdrvekf.a -lm -o host
./host w.bin >>figures.txt
cat figures.txt

# Times vary from run to run, so they are shown and never held.
[ "${1:-}" != --update ] || grep -v '^host_' figures.txt >"$here/held.txt"

awk 'NR == FNR { measured[$1] = $2; next }
     !($1 in measured) || measured[$1] > 1.03 * $2 {
         print $1 " is " measured[$1] ", more than 3% above the " $2 " of held.txt." > "/dev/stderr"
         failed = 1
     }
     END { exit failed }' figures.txt "$here/held.txt"
