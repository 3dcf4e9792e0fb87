#!/bin/sh
# Usage: run.sh [arduino|stand-ins|cortex-m4|linux]...
# Runs the compiled examples against a modelled MPU6050 and receiver: the sketches under simavr
# and on stand-in cores, the Cortex-M4 firmware under QEMU, and the Linux program.
# What the emulators printed is left in build-emulated/.
set -eu

root=$(cd "$(dirname "$0")/../.." && pwd)
out=$root/build-emulated
checks=$out/host/tests/emulated
mkdir -p "$out"
cd "$out"

# Shows a command's output only if it fails.
quietly() {
    "$@" >quiet.log 2>&1 || { cat quiet.log >&2 && return 1; }
}

build_check() {
    "$root/.ci/need.sh" gcc libc6-dev cmake make libcmocka-dev
    quietly cmake -S "$root" -B host -DCMAKE_BUILD_TYPE=None # Quick to compile.
    quietly cmake --build host --parallel "${JOBS:-2}" --target "$1"
}

# Each sketch is copied to one place, or else the library would be compiled again for each.
# Debian's core does not compile without DECIMAL_DIG.
compile_sketch() {
    mkdir -p sketch "$2"
    cp "libraries/drvekf/examples/$1/$1.ino" sketch/sketch.ino
    quietly arduino-builder -hardware /usr/share/arduino/hardware \
        -hardware /usr/share/arduino-builder -tools /usr/bin -libraries libraries \
        -prefs 'compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__' -warnings all \
        -fqbn "arduino:avr:$3" -build-path "$out/$2" sketch/sketch.ino
    if grep -E '(libraries/drvekf/|sketch.ino).*warning' quiet.log; then
        return 1
    fi
    echo "$1: $(grep -o 'Sketch uses.*space' quiet.log)"
    cp "$2/sketch.ino.elf" "$1.ino.elf"
}

arduino() {
    "$root/.ci/need.sh" arduino-builder arduino-core-avr libsimavr-dev libelf-dev
    build_check check_sketches
    rm -rf libraries uno mega printed.txt && mkdir libraries
    quietly "$root/examples/arduino/make_zip.sh" drvekf.zip
    (cd libraries && cmake -E tar xf ../drvekf.zip)
    compile_sketch ReadSensor uno uno
    compile_sketch Calibrate uno uno
    compile_sketch Attitude uno uno
    compile_sketch DeadReckoning mega mega:cpu=atmega2560
    "$checks/check_sketches"
}

qemu() {
    quietly timeout 300 qemu-system-arm -M mps2-an386 -display none -monitor none -nic none \
        -no-reboot "$@"
}

# The real board's code can be taken only as far as a named error, after which it restarts.
expect_from_board() {
    words=$1
    shift
    qemu -serial file:board.txt -kernel m4/example/firmware.elf "$@"
    grep -q "$words" board.txt || { echo "Expected $words:" && cat board.txt && false; }
}

cortex_m4() {
    "$root/.ci/need.sh" gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm
    build_check check_drive
    quietly cmake -S "$root/tests/emulated/cortex-m4" -B m4
    quietly cmake --build m4 --parallel "${JOBS:-2}"
    arm-none-eabi-size m4/example/firmware.elf
    qemu -serial none -chardev file,id=log,path=drive.txt \
        -semihosting-config enable=on,chardev=log -kernel m4/simulated.elf ||
        { tail -n 3 drive.txt && false; }
    "$checks/check_drive" <drive.txt

    expect_from_board DRVEKF_ERR_BUS
    # A common clock chip has the same address.
    expect_from_board 'WHO_AM_I is 0: DRVEKF_ERR_UNKNOWN_CHIP' -device ds1338,bus=i2c,address=0x68
}

[ $# -gt 0 ] || set -- arduino stand-ins cortex-m4 linux
for part; do
    case $part in
    arduino) arduino ;;
    stand-ins) "$root/tests/sketches/run.sh" ;;
    cortex-m4) cortex_m4 ;;
    linux) "$root/tests/linux/run.sh" ;;
    *) sed -n 's/^# Usage/Usage/p' "$root/tests/emulated/run.sh" >&2 && exit 2 ;;
    esac
done
