#!/bin/sh
# Usage: demo-plot.sh REPORT.html >PLOT.svg
# Puts three plots of a drvekf-replay report side by side, for the README.
set -eu
report=${1:?usage: $0 REPORT.html >PLOT.svg}

# Usage: place TITLE X Y HEIGHT
place() {
    plot=$(sed -n "/^<svg .*aria-label='$1'/,/<\/svg>/p" "$report")
    if [ -z "$plot" ]; then
        echo "$report has no plot called $1." >&2
        exit 1
    fi
    printf '%s\n' "$plot" | sed "1s/<svg /<svg x='$2' y='$3' width='560' height='$4' /"
}

echo "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 1120 400' width='1120' height='400'>"
echo "<rect width='1120' height='400' fill='#fff'/>"
place Track 0 0 400
place 'Horizontal position' 560 0 190
place 'GNSS velocity delay' 560 210 190
echo '</svg>'
