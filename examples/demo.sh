#!/bin/sh
# Usage: demo.sh [BUILD_DIR]
# Builds the tools, simulates a drive through a tunnel, replays it and prints the errors.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
build=${1:-$root/build}
demo=$build/demo

"$root/.ci/need.sh" gcc libc6-dev cmake make

echo "Building in $build"
# A warning that cmocka is missing is for those who run the tests.
cmake -S "$root" -B "$build" -DDRVEKF_TOOLS=ON --log-level=ERROR >/dev/null
cmake --build "$build" --parallel "${JOBS:-$(getconf _NPROCESSORS_ONLN)}" \
    --target drvekf-simulate drvekf-replay >"$build/demo-build.log" ||
    { cat "$build/demo-build.log" >&2 && exit 1; }

echo "Simulating a five-minute drive with an uncalibrated MPU6050 and 45 s in a tunnel"
mkdir -p "$demo"
rm -f "$demo/tunnel/imu.csv" "$demo/tunnel/gnss.csv" "$demo/tunnel/truth.csv"
"$build/examples/simulator/drvekf-simulate" "$demo/tunnel"

echo
"$build/examples/replay/drvekf-replay" "$demo/tunnel" --profile car \
    -o "$demo/estimate.csv" --report "$demo/report.html" --gpx "$demo/track.gpx"

echo
echo "Open $demo/report.html in a browser."
echo "To replay a log of your own: $build/examples/replay/drvekf-replay --help"
