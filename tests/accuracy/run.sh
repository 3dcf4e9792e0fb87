#!/bin/sh
# Usage: run.sh [--update]
# Holds the accuracy on the recorded logs to limits.txt; --update rewrites that from today's figures.
# It builds in $BUILD_DIR (build-accuracy), unless $REPLAY names a drvekf-replay. Each log's figures
# stay there, in *.scores.
set -eu
export LC_ALL=C
here=$(cd "$(dirname "$0")" && pwd)
root=$here/../..
build=${BUILD_DIR:-$root/build-accuracy}
shared=${DRVEKF_TEST_DATA:-$root/../shared}

if [ $# -gt 1 ] || [ "${1:---update}" != --update ]; then
    echo "usage: $0 [--update]" >&2
    exit 2
fi
if [ -z "${DRVEKF_TEST_DATA:-}" ] && [ ! -d "$shared/data" ]; then
    echo "SKIPPED: DRVEKF_TEST_DATA does not name the recorded logs."
    exit 0
fi
if [ ! -f "$shared/score.py" ]; then
    echo "$shared has no score.py. DRVEKF_TEST_DATA must name the directory with it and data/." >&2
    exit 1
fi
shared=$(cd "$shared" && pwd)
"$root/.ci/need.sh" gcc libc6-dev cmake make python3-numpy

mkdir -p "$build"
if [ -z "${REPLAY:-}" ]; then
    cmake -S "$root" -B "$build" -DCMAKE_BUILD_TYPE=Release -DBUILD_TESTING=OFF >/dev/null
    cmake --build "$build" --parallel "${JOBS:-1}" --target drvekf-replay >/dev/null
    REPLAY=$build/examples/replay/drvekf-replay
fi
REPLAY=$(cd "$(dirname "$REPLAY")" && pwd)/$(basename "$REPLAY")
cd "$build"
rm -rf degraded ./*.scores ./*.ends

# The scorer's copy of a log has no truth, so the hook is told whose copy it is.
export REPLAY here shared
score() {
    /usr/bin/python3 "$shared/score.py" "$@"
}
# shellcheck disable=SC2016 # These are expanded when the scorer runs them.
{
    plain='sh -c '\''"$REPLAY" "$@"'\'' sh'
    generic='sh -c '\''"$REPLAY" "$@" --profile generic'\'' sh'
    hooked='sh -c '\''"$REPLAY" "$@" && if [ ! -e "$1/speed.csv" ]; then
        awk -f "$here/ends.awk" "$1/gnss.csv" "$shared/data/$0/truth.csv" "$5" >>"$0.ends"; fi'\'
}

for log in "$shared"/data/car-* "$shared"/data/bike-* "$shared"/data/robot-* "$shared"/data/walk-* \
    "$shared"/data/air-*; do
    score "$hooked ${log##*/}" "${log##*/}"
done >recorded.scores
score "$plain" att- foot- vio- >>recorded.scores
score "$generic" car-kitti >generic.scores

for fault in mean-20hz mean-10hz imu-20hz imu-10hz no-velocity turned gyro-bias late-fixes; do
    # Six drives with a fixed IMU. More would take too long.
    for drive in colorado-1hz colorado-rtk comma dresden kitti kth; do
        log=$shared/data/car-$drive
        copy=degraded/${log##*/}+$fault
        mkdir -p "$copy"
        cp "$log/truth.csv" "$copy"
        for sensor in imu gnss; do
            awk -v fault=$fault -f "$here/degrade.awk" "$log/$sensor.csv" >"$copy/$sensor.csv"
        done
    done
    score "$plain" --logs degraded
    rm -r degraded
done >degraded.scores

grep -hv '^ratio' recorded.scores
echo
echo "The median at the ends of the outages of error / hypot(sigma_e, sigma_n); honest is 0.8:"
cat ./*.ends >all
for ends in *.ends all; do
    sort -n "$ends" | awk -v name="${ends%.ends}" '{ value[NR] = $1 } END {
        printf "%-32s%6.2f of %d\n", name, (value[int((NR + 1) / 2)] + value[int(NR / 2) + 1]) / 2, NR }'
done
echo

awk -f "$here/figures.awk" recorded.scores generic.scores degraded.scores >figures.txt
if [ $# = 1 ]; then
    {
        echo "# Upper limits, written by run.sh --update: each figure plus 2%."
        echo "# A degraded log is listed only if it misses its target."
        sort figures.txt | awk 'NF == 2 || $2 > $3 { printf "%-56s%9.3f\n", $1, 1.02 * $2 + 0.0005 }'
    } >"$here/limits.txt"
fi
sort figures.txt | awk -f "$here/judge.awk" "$here/limits.txt" -
