# Turns the scorer's lines into "NAME VALUE [TARGET]". Lower is better in each.
# Usage: awk -f figures.awk recorded.scores generic.scores degraded.scores
function add(name, value) {
    count[name]++
    sum[name] += value
    log_sum[name] += value > 0 ? log(value) : 0
    if (value > worst[name]) worst[name] = value
}

/^ratio / { next }
$3 !~ /^[0-9]+[.][0-9]+$/ { print "No figure: " $0 >"/dev/stderr"; failed = 1; next }

FILENAME ~ /^generic/ && $2 == "track_m" { print $1 "/generic/track_m", $3 }

FILENAME ~ /^recorded/ {
    recorded[$1, $2] = $3
    kind = substr($1, 1, index($1, "-") - 1)
    # The ratio is worked out again, because the scorer prints only two decimals of it.
    if ($5 == "x") add(kind "/" $2 "/to_peer", $3 / substr($NF, 2, length($NF) - 2))
    if ($2 ~ /overconf_pct$/) add((kind == "air" ? "air/" : "ground/") $2, $3)
    if ($2 == "coast_x") add("ground/to_coasting", $3)
    if ($2 == "end_pct") add(kind "/" $2, $3)
    if (kind == "foot" || $1 ~ /mpu6050-robot/) print $1 "/" $2, $3
}

FILENAME ~ /^degraded/ && $2 ~ /_m$/ {
    split($1, part, "+")
    print "growth/" part[2] "/" part[1] "/" $2, $3 / recorded[part[1], $2], $2 == "track_m" ? 1.3 : 2
}

END {
    for (name in count) {
        if (name ~ /to_(peer|coasting)$/) {
            print name "/geometric_mean", exp(log_sum[name] / count[name])
            print name "/worst", worst[name]
        } else {
            print name "/mean", sum[name] / count[name]
        }
    }
    exit failed
}
