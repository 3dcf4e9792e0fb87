#!/bin/sh
# Tests drvekf-calibrate as a user runs it. Usage: run.sh PROGRAM synthetic|recorded
set -eu
export LC_ALL=C
program=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
    echo "FAILED: $*"
    cat said
    exit 1
}

# expect STATUS WORDS ARGUMENT...
expect() {
    wanted=$1 words=$2 status=0
    shift 2
    "$program" "$@" >said 2>&1 || status=$?
    [ "$status" = "$wanted" ] || fail "$*: exit status $status"
    grep -q -e "$words" said || fail "$*: no '$words'"
}

# make_log DIRECTORY "X,Y,Z ..." [mag]: three seconds with each direction up, and one between.
make_log() {
    mkdir "$1"
    awk -v poses="$2" 'BEGIN {
        print "t,gx,gy,gz,ax,ay,az"
        count = split(poses, pose, " ")
        for (i = 0; i < 400 * count; i++) {
            split(pose[int(i / 400) + 1], up, ",")
            g = 9.80665 / sqrt(up[1] ^ 2 + up[2] ^ 2 + up[3] ^ 2)
            shake = i % 400 < 100 ? 2 * sin(i / 3) : 0
            printf "%.2f,%f,-0.2,0.05,%f,%f,%f\n", 1800000000 + i / 100, 0.1 + shake,
                1.03 * g * up[1] + 0.01 * g * up[2] + 0.4 + shake,
                0.01 * g * up[1] + 0.98 * g * up[2] - 0.3, 1.01 * g * up[3] - 1
        }
    }' >"$1/imu.csv"
    [ $# -lt 3 ] || awk 'BEGIN {
        print "t,mx,my,mz"
        for (i = 0; i < 1000; i++) {
            z = cos(i * 0.0031416)
            r = 50 * sqrt(1 - z * z)
            printf "%.2f,%f,%f,%f\n", 1800000000 + i / 50, 1.1 * r * cos(i / 9) + 120,
                r * sin(i / 9) - 35, 50 * z + 8
        }
    }' >"$1/mag.csv"
}

# The range of gravity's size over windows of a file. gravity_range FILE "FROM,TO ..."
gravity_range() {
    awk -F, -v windows="$2" 'BEGIN { count = split(windows, window, " ") }
        NR > 1 { for (i = 1; i <= count; i++) {
            split(window[i], edge, ",")
            if ($1 >= edge[1] && $1 < edge[2]) { x[i] += $5; y[i] += $6; z[i] += $7; n[i]++ }
        } }
        END { for (i = 1; i <= count; i++) {
            size = sqrt(x[i] ^ 2 + y[i] ^ 2 + z[i] ^ 2) / n[i]
            if (i == 1 || size < low) low = size
            if (i == 1 || size > high) high = size
        }
        printf "%.4f\n", high - low }' "$1"
}

holds() {
    awk "BEGIN { exit !($1) }" || fail "$1"
}

# The last row of out.csv must be at rest, with z down.
check_corrected() {
    [ "$(wc -l <out.csv)" = "$(wc -l <"$1/imu.csv")" ] || fail "rows are missing"
    [ "$(head -n 1 out.csv)" = t,gx,gy,gz,ax,ay,az ] || fail "wrong header"
    holds "$(tail -n 1 out.csv | awk -F, '{ print $2^2 + $3^2 + $4^2 + $5^2 + $6^2 + ($7 + 9.80665)^2 }') < 1e-6"
}

given_parts() {
    od -An -tu1 -j5 -N1 cal | tr -d ' '
}

synthetic() {
    faces="1,0,0 -1,0,0 0,1,0 0,-1,0 0,0,1 0,0,-1"
    make_log faces "$faces"
    make_log twice "$faces $faces"
    make_log eight "1,1,0 0,1,1 $faces"
    make_log poses "1,1,0 0,1,1 1,0,1 $faces" mag
    make_log still "0,0,1"
    for log in faces twice eight; do
        expect 0 "faces: 6" "$log" -o cal --corrected out.csv
        check_corrected "$log"
    done
    expect 0 "faces: 6" poses -o cal --faces
    expect 0 "still poses: 9" poses --output=cal --corrected out.csv
    check_corrected poses
    holds "$(awk '$1 == "h" { print ($2 - 120)^2 + ($3 + 35)^2 + ($4 - 8)^2 }' said) < 1e-4"
    holds "$(given_parts) == 7"

    # A failed run leaves earlier results as they were, and no run touches its input.
    cksum cal out.csv poses/imu.csv >before
    expect 1 "poor coverage" still -o cal --corrected out.csv
    expect 1 "x-up x-down y-up y-down z-down" still -o cal
    expect 1 "moving" poses -o cal --hold 5 --only gyro,mag
    expect 1 "no magnetometer" faces -o cal --only mag
    expect 1 "nowhere" nowhere -o cal
    expect 1 "imu.csv" poses -o cal --corrected poses/imu.csv
    expect 1 "not a calibration" poses -o out.csv --update
    cksum cal out.csv poses/imu.csv | cmp -s - before || fail "a file was changed"

    expect 0 "gyro" still -o cal --only gyro --update
    holds "$(given_parts) == 7"
    expect 0 "gyro" still -o cal --only gyro
    holds "$(given_parts) == 1"

    expect 0 "Usage" --help
    expect 2 "-o FILE is missing" poses
    expect 2 "needs a file name" poses -o
    expect 2 "unknown option" poses -o cal --fast
    expect 2 "two logs" poses faces -o cal
    expect 2 "from 9.7 to 9.9" poses -o cal --gravity 1
    expect 2 "gyro,accel,mag" poses -o cal --only gyro,
    expect 2 "standard input" - -o cal --corrected out.csv
}

recorded() {
    [ -n "${DRVEKF_TEST_DATA:-}" ] || exit 77
    log=$DRVEKF_TEST_DATA/data/cal-mpu6050-poses
    expect 0 "still poses: 10" "$log" -o cal --corrected out.csv
    # Read off a plot of the log, so they owe nothing to the library's detector.
    still="0,36.5 42,44.5 47.5,50.8 54.5,58.2 60.5,64.8 68.2,71.7 74.5,78.7 82,85.7 90,92.7 95.5,102"
    raw=$(gravity_range "$log/imu.csv" "$still")
    corrected=$(gravity_range out.csv "$still")
    echo "range of gravity's size: $raw m/s^2 raw, $corrected m/s^2 corrected"
    holds "$raw > 0.5 && $corrected < 0.01"
    # The people who recorded it found (-427.5, 147.9, -80.7) counts, at 7505.7 to the rad/s.
    holds "$(awk '$1 == "b" { k = 7505.7
        print ($2 * k + 427.5)^2 + ($3 * k - 147.9)^2 + ($4 * k + 80.7)^2 }' said) < 4"
    expect 1 "poor coverage" "$DRVEKF_TEST_DATA/data/cal-mpu6050-static" -o cal
    for disturbed_or_flat in att-broad-magnet-nearby air-quad-3dr; do
        expect 1 "magnetometer: refused" "$DRVEKF_TEST_DATA/data/$disturbed_or_flat" -o cal
    done
    # This magnetometer was calibrated already, so there is little hard iron to find.
    expect 0 "covers: gyro magnetometer" "$DRVEKF_TEST_DATA/data/att-broad-slow-rotation" -o cal
    holds "$(awk '$1 == "h" { print $2^2 + $3^2 + $4^2 }' said) < 1"
}

"$2"
