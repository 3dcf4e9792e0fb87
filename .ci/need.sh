#!/bin/sh
# Usage: need.sh PACKAGE...
# Makes sure of these Debian packages. With apt it installs those that are lacking, saying so first;
# elsewhere it names them and fails.
set -eu

has_header() {
    echo "#include <$1>" | ${CC:-cc} -E -x c - >/dev/null 2>&1
}

has_command() {
    command -v "$1" >/dev/null 2>&1
}

# The everyday tools count however they were installed; for the rest, dpkg is asked.
has() {
    case $1 in
    gcc) ${CC:-cc} --version >/dev/null 2>&1 ;;
    libc6-dev) has_header stdio.h ;;
    libcmocka-dev) has_header cmocka.h || pkg-config --exists cmocka 2>/dev/null ;;
    ninja-build) has_command ninja ;;
    cmake | make | meson | git | pkg-config) has_command "$1" ;;
    *)
        if has_command dpkg-query; then
            dpkg-query -W -f '${Status}\n' "$1" 2>/dev/null | grep -q 'ok installed'
        else
            has_command "$1"
        fi
        ;;
    esac
}

lacking=
for package; do
    has "$package" || lacking="$lacking $package"
done
[ -n "$lacking" ] || exit 0

as_root=
[ "$(id -u)" = 0 ] || as_root=sudo
if ! has_command apt-get || ! has_command "${as_root:-env}"; then
    echo "Please install these packages (the names are Debian's), then run this again:$lacking" >&2
    exit 1
fi
echo "Installing with ${as_root:+sudo }apt-get:$lacking" >&2
$as_root apt-get -qq update >&2 || echo "Going on with the package lists as they are." >&2
# shellcheck disable=SC2086 # A list of words.
$as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -y --no-install-recommends \
    -o DPkg::Lock::Timeout=120 install $lacking >&2
