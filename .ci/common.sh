# shellcheck shell=sh disable=SC2034 # The variables are for the scripts that read this file.
# What the stages share. A stage runs at the top of the tree and builds in $out.
set -eu
cd "$(dirname "$0")/.."
root=$PWD
out=$root/build-ci/$(basename "$0" .sh)
mkdir -p "$out"
export LC_ALL=C
export JOBS="${JOBS:-$(getconf _NPROCESSORS_ONLN)}"
if [ -z "${DRVEKF_TEST_DATA:-}" ] && [ -d ../shared/data ]; then
    export DRVEKF_TEST_DATA="$root/../shared"
fi

strict='-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wdouble-promotion -Werror'

need() {
    "$root/.ci/need.sh" "$@"
}

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

# Usage: expect_none MESSAGE LINES
expect_none() {
    [ -z "$2" ] || fail "$1" "$2"
}

# The project's files that match a find(1) expression. It needs no git.
files() {
    find . \( -path './build*' -o -name .git \) -prune -o -type f \( "$@" \) -print |
        sed 's|^\./||' | sort
}

# The names of the exported functions, as the headers declare them.
public_functions() {
    cat include/drvekf/*.h | grep -v '^#' | tr '\n' ' ' | grep -o 'DRVEKF_API [^(;]*(' |
        sed 's/.*[ *]\([a-z0-9_]*\)($/\1/' | sort -u
}

version() {
    awk '/define DRVEKF_VERSION_/ { printf "%s%s", dot, $3; dot = "." }' include/drvekf/types.h
}
