# Prints the horizontal error over its sigma at the end of each long gap in the fixes.
# Usage: awk -f ends.awk gnss.csv truth.csv ESTIMATE.csv, each of which starts t,lat,lon.
BEGIN { FS = ","; gap = end = 1 }
FNR == 1 { file++; next }

file == 1 {
    if (FNR > 2 && $1 - last_fix > 9) { gap_start[++gaps] = last_fix; gap_end[gaps] = $1 }
    last_fix = $1
}

# The last truth in each gap.
file == 2 {
    while (gap <= gaps && $1 > gap_end[gap] - 0.05) gap++
    if (gap <= gaps && $1 > gap_start[gap] + 8) { t[gap] = $1; lat[gap] = $2; lon[gap] = $3 }
}

file == 3 && end <= gaps {
    if (!(end in t)) {
        end++
    } else if ($1 >= t[end]) {
        back = ($1 - t[end]) / ($1 - last_t)
        north = $2 - back * ($2 - last_lat) - lat[end]
        east = ($3 - back * ($3 - last_lon) - lon[end]) * cos(lat[end] / 57.29578)
        printf "%.3f\n", 111250 * sqrt((north ^ 2 + east ^ 2) / ($15 ^ 2 + $16 ^ 2))
        end++
    }
    last_t = $1; last_lat = $2; last_lon = $3
}
