# Compares figures with their limits. Usage: awk -f judge.awk limits.txt FIGURES
/^#/ { next }
FILENAME ~ /limits/ { limit[$1] = $2; next }

{
    bound = $1 in limit ? limit[$1] : $3
    delete limit[$1]
    verdict = NF == 3 && $2 > $3 ? "misses the target of " $3 : ""
    if (bound == "" || $2 > bound + 0) {
        verdict = bound == "" ? "FAILED: it has no limit" : "FAILED"
        failures++
    }
    printf "%-56s%9.3f, limit%9.3f  %s\n", $1, $2, bound, verdict
}

END {
    for (name in limit) {
        print name " FAILED: it was not measured"
        failures++
    }
    print failures ? "Figures that failed: " failures : "Every figure is within its limit."
    exit failures > 0
}
