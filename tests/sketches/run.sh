#!/bin/sh
# Compiles the sketches from the .zip against stand-ins for the cores that cannot be emulated, and
# runs them on the host with the modelled chip and receiver.
set -eu

root=$(cd "$(dirname "$0")/../.." && pwd)
here=$root/tests/sketches
host=$root/build-emulated/host
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

"$root/.ci/need.sh" gcc g++ libc6-dev cmake make libcmocka-dev
cmake -S "$root" -B "$host" -DCMAKE_BUILD_TYPE=None >/dev/null
cmake --build "$host" --parallel "${JOBS:-2}" --target drvekf_sketch_bench >/dev/null
"$root/examples/arduino/make_zip.sh" drvekf.zip >/dev/null
cmake -E tar xf drvekf.zip

# What the Arduino library specification and arduino-lint ask for.
for line in 'name=[A-Za-z0-9].*' 'version=[0-9]*\.[0-9]*\.[0-9]*' 'author=..*' 'sentence=..*' \
    'maintainer=..* <..*@..*>' 'paragraph=..*' 'url=https\{0,1\}://..*' 'architectures=..*'; do
    grep -qx "$line" drvekf/library.properties || { echo "library.properties lacks $line" && false; }
done

compile() {
    g++ -std=gnu++11 -Wall -Wextra -Werror -I"$here/core" -Idrvekf/src "$@"
}

# Usage: check CORE SKETCHES FLAG...
check() {
    core=$1
    sketches=$2
    shift 2
    rm -f ./*.o
    for sketch in $sketches; do
        compile "$@" -Dsetup="${sketch}_setup" -Dloop="${sketch}_loop" -include Arduino.h \
            -c -x c++ "drvekf/examples/$sketch/$sketch.ino"
    done
    compile "$@" -o check "$here/core/core.cpp" ./*.o "$host/tests/sketches/libdrvekf_sketch_bench.a" \
        "$host/tests/emulated/libdrvekf_test_world.a" "$host/tests/libdrvekf_test_support.a" \
        "$host/examples/simulator/libdrvekf_sim.a" "$host/libdrvekf.a" -lcmocka
    ./check "$core" >log.txt 2>&1 || { echo "On the $core core:" && cat log.txt && false; }
    echo "The sketches passed on the stand-in for $core."
}

small='ReadSensor Calibrate Attitude'
all="$small DeadReckoning32"
eeprom=-I$here/eeprom
check pico "$all" "$eeprom" -DARDUINO_ARCH_RP2040
check esp32 "$all" "$eeprom" -DARDUINO_ARCH_ESP32
check stm32 "$all" "$eeprom" -DARDUINO_ARCH_STM32
check samd "$all" -DARDUINO_ARCH_SAMD
check esp8266 "$small" "$eeprom" -DARDUINO_ARCH_ESP8266
check minicore "$small" "$eeprom" -DARDUINO_ARCH_AVR -D__AVR__
check minicore-timeout "$small" "$eeprom" -DARDUINO_ARCH_AVR -D__AVR__ -DWIRE_TIMEOUT
