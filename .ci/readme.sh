#!/bin/sh
# The README's program builds as the README says and finds its position, and no link is dead.
. "$(dirname "$0")/common.sh"
need gcc libc6-dev

# shellcheck disable=SC2016 # These are Markdown's backticks.
sed -n '/^```c$/,/^```$/{/^```/!p}' README.md >"$out/main.c"
cc -Wall -Wextra -Werror -Iinclude src/*/*.c "$out/main.c" -lm -o "$out/main"
"$out/main" >"$out/printed"
cat "$out/printed"
awk '{ near = $1 > $NF - 5 && $1 < $NF + 5 } END { exit !near }' "$out/printed" ||
    fail "The README's program is over 5 m from the truth."

expect_none "Dead links:" "$(for page in README.md docs/*.md; do
    grep -o '](\([^)#:]*\)[)#]' "$page" | sed 's/^](//; s/.$//' | while read -r target; do
        [ -e "$(dirname "$page")/$target" ] || echo "$page: $target"
    done
done)"
