# Gives an imu.csv or a gnss.csv one fault. Usage: awk -v fault=NAME -f degrade.awk FILE
BEGIN {
    FS = OFS = ","
    CONVFMT = OFMT = "%.6f"
    bias = 20 * atan2(0, -1) / 180
    # Fifteen times a rotation matrix, which leaves the board askew and on its back.
    split("5 10 10 14 -2 -5 -2 11 -10", turn, " ")
}

function rotate(x, y, z,    a, b, c) {
    a = $x; b = $y; c = $z
    $x = (turn[1] * a + turn[2] * b + turn[3] * c) / 15
    $y = (turn[4] * a + turn[5] * b + turn[6] * c) / 15
    $z = (turn[7] * a + turn[8] * b + turn[9] * c) / 15
}

NR == 1 {
    for (i = 1; i <= NF; i++) at[$i] = i
    is_imu = "gx" in at
    print
    next
}

# Samples are dropped, not averaged, as when firmware polls a sensor too seldom.
is_imu && fault ~ /^imu-/ {
    tick = int($at["t"] * substr(fault, 5) + 0.01)
    if (NR > 2 && tick == last_tick) next
    last_tick = tick
}
# Each sample is the mean of those around it, as from a sensor with its low-pass filter set.
is_imu && fault ~ /^mean-/ {
    tick = int($at["t"] * substr(fault, 6) + 0.01)
    if (count > 0 && tick != last_tick) {
        for (i = 1; i <= NF; i++) {
            printf "%.6f%s", sum[i] / count, i < NF ? OFS : ORS
            sum[i] = 0
        }
        count = 0
    }
    for (i = 1; i <= NF; i++) sum[i] += $i
    count++
    last_tick = tick
    next
}
is_imu && fault == "turned" {
    rotate(at["gx"], at["gy"], at["gz"])
    rotate(at["ax"], at["ay"], at["az"])
}
is_imu && fault == "gyro-bias" { $at["gx"] += bias; $at["gy"] -= bias; $at["gz"] += bias }
!is_imu && fault == "late-fixes" { $at["t"] += 0.3 }
!is_imu && fault == "no-velocity" {
    for (name in at) if (name ~ /^(v[enu]|speed|course|sigma_vel)$/) $at[name] = ""
}
{ print }
