#!/bin/sh
# Installs the library, builds the Linux example against it with pkg-config, and takes that on a
# simulated drive with a pseudo-terminal and the modelled chip.
set -eu

root=$(cd "$(dirname "$0")/../.." && pwd)
host=$root/build-emulated/host
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

"$root/.ci/need.sh" gcc libc6-dev cmake make pkg-config libcmocka-dev
cmake -S "$root" -B "$host" -DCMAKE_BUILD_TYPE=None >/dev/null
cmake --build "$host" --parallel "${JOBS:-2}" --target check_drive drvekf_fake_devices >/dev/null
cmake --build "$host" --target drvekf_shared >/dev/null
cmake --build "$host/examples" --parallel "${JOBS:-2}" >/dev/null
cmake --install "$host" --prefix "$work/prefix" >/dev/null
PKG_CONFIG_PATH=$(dirname "$(find "$work/prefix" -name drvekf.pc)")
LD_LIBRARY_PATH=$PKG_CONFIG_PATH/..
export PKG_CONFIG_PATH LD_LIBRARY_PATH

# Runs a command that must fail with these words.
refused() {
    words=$1
    shift
    if "$@" >out.txt 2>error.txt || ! grep -q "$words" error.txt; then
        echo "Expected a failure with \"$words\" from: $*" >&2
        cat error.txt >&2
        exit 1
    fi
}

# As a user builds it. A plain file stands where the bus would be.
cp "$root"/examples/linux/* .
make -s CFLAGS='-O2 -Wall -Wextra -Wpedantic -Werror'
: >bus
./drvekf-live -h | grep -q Usage
refused Usage ./drvekf-live bus
refused 'rate: 1234' ./drvekf-live -b 1234 bus receiver
refused 'not 24' ./drvekf-live -u 24 bus receiver
refused 'profile: boat' ./drvekf-live -p boat bus receiver
refused 'missing: No such file' ./drvekf-live missing receiver
refused DRVEKF_ERR_BUS ./drvekf-live bus receiver

# Again, with three calls to the system taken over.
make -s -B LDFLAGS=-Wl,--wrap=ioctl,--wrap=clock_gettime,--wrap=nanosleep \
    LDLIBS="$host/tests/linux/libdrvekf_fake_devices.a $host/tests/emulated/libdrvekf_test_world.a \
    $host/tests/libdrvekf_test_support.a $host/examples/simulator/libdrvekf_sim.a"

# Usage: drive LOG [OPTION...]
drive() {
    ./drvekf-live -o "$@" bus receiver >live.txt 2>&1
    "$host/tests/emulated/check_drive" <live.txt

    # The replay of its log must pass through the place that it printed last, to 2e-6° or 0.2 m.
    prefix/bin/drvekf-replay "$1" --profile car -o "$1.csv" >/dev/null
    tail -n 1 live.txt | tr '=' ' ' | {
        read -r _ t _ _ _ _ _ lat _ lon _
        awk -F, -v t="$t" -v lat="$lat" -v lon="$lon" '
            NR > 1 && ($1 - t) ^ 2 < 1e-6 { near = ($2 - lat) ^ 2 + ($3 - lon) ^ 2 < 4e-12 }
            END { exit !near }' "$1.csv"
    }
}

# Only UBX gives an accuracy of the velocity, which is the last cell.
ends_in_ubx() {
    tail -n 1 "$1/gnss.csv" | grep -q ',0\.150$'
}

drive log
tail -n 1 log/gnss.csv | grep -q ',$'
drive asked -u 1000
ends_in_ubx asked
(export FAULT=no-nmea && drive binary)
ends_in_ubx binary

cp log/imu.csv before.csv
refused 'log: File exists' ./drvekf-live -o log bus receiver
cmp log/imu.csv before.csv
refused 'address 0x69' ./drvekf-live -a bus receiver
refused 'identity 0x75' env FAULT=identity ./drvekf-live bus receiver
refused 'absent: No such file' ./drvekf-live bus absent
FAULT=unplug ./drvekf-live -u 1000 -o replugged bus receiver >live.txt 2>error.txt
grep -q 'dead-reckoning until' error.txt
grep -q 'receiver is back' error.txt
grep -q '^t=34.*heading=' live.txt
tail -n 1 live.txt | grep -q ' fixes=4[3-5] '
ends_in_ubx replugged
FAULT=transfer ./drvekf-live -o glitch bus receiver >live.txt 2>error.txt
grep -q DRVEKF_ERR_BUS error.txt
awk -F, 'NR > 2 && $1 - t > 0.04 { exit 1 } { t = $1 }' glitch/imu.csv
FAULT=silence ./drvekf-live -p generic bus receiver >live.txt 2>error.txt
grep -q 'no NMEA' error.txt
FAULT=brown-out ./drvekf-live bus receiver >live.txt 2>error.txt
grep -q DRVEKF_ERR_CHIP_RESET error.txt
tail -n 1 live.txt | grep -q '^t=6[4-6].*heading='
echo "The Linux example passed."
