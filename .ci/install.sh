#!/bin/sh
# Outside the checkout, uses the source package and a git clone in every way that a user might.
# shellcheck disable=SC2046,SC2086 # Lists of flags.
. "$(dirname "$0")/common.sh"
need gcc g++ libc6-dev cmake meson ninja-build pkg-config git

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
public_functions >"$work/api"
version=$(version)
tar -xzf "$(.ci/package.sh)" -C "$work"
package=$work/drvekf-$version
consumer=$package/tests/install/consumer
url=file://$root
if [ "$(git rev-parse --show-toplevel 2>/dev/null)" != "$(pwd -P)" ]; then
    url=file://$package # This tree is itself an unpacked package.
    git -C "$package" init -q
    git -C "$package" add .
    git -C "$package" -c user.name=drvekf -c user.email= commit -qm "Unpack $version"
fi
cd "$work"
git clone -q "$url" clone

mkdir log
awk 'BEGIN { print "t,gx,gy,gz,ax,ay,az"; for (i = 0; i < 500; i++) print i / 100 ",0,0,0,0,0,9.81" }' \
    >log/imu.csv

# Usage: cmake_build SOURCE BUILD OPTION...
cmake_build() {
    source=$1 build=$2
    shift 2
    cmake -S "$source" -B "$build" -G Ninja -DCMAKE_BUILD_TYPE=None "$@" >/dev/null
    ninja --quiet -C "$build" -j "$JOBS"
}

# Usage: check_installed NAME SUFFIX, where SUFFIX ends the link names. Moves the tree first.
check_installed() {
    echo "== $1"
    mv "$1" "$1-moved"
    prefix=$work/$1-moved
    lib=$(dirname "$(find "$prefix" -name libdrvekf.a)")
    export PKG_CONFIG_LIBDIR="$lib/pkgconfig"
    pkg-config --exact-version "$version" drvekf
    readelf -d "$lib/libdrvekf.so" | grep -q "soname: \[libdrvekf.so.${version%.*}\]"
    nm -D --defined-only "$lib/libdrvekf.so" | awk '{ print $3 }' | sort >exported
    sed "s/\$/$2/" api | sort | diff - exported || fail "The exports are not the public API."

    flags=$(pkg-config --cflags --libs drvekf)
    gcc -std=c99 $strict "$consumer/main.c" $flags -o shared
    g++ -xc++ $strict "$consumer/main.c" $flags -static -o static
    LD_LIBRARY_PATH=$lib ./shared
    ./static

    wrong=-DDRVEKF_DOUBLE
    [ -z "$2" ] || wrong=-UDRVEKF_DOUBLE
    for kind in -static -pie; do
        ! gcc -O2 -ffunction-sections -Wl,--gc-sections "$consumer/main.c" $flags $wrong $kind \
            -o mismatched 2>errors || fail "A program in the wrong precision linked."
        grep -q 'undefined reference to .drvekf_' errors
    done

    "$prefix/bin/drvekf-calibrate" --help >/dev/null
    "$prefix/bin/drvekf-replay" log -o "$1.csv" >/dev/null
    [ "$(wc -l <"$1.csv")" = 501 ] || fail "drvekf-replay did not write a row for each sample."
}

# Usage: with_cmake SOURCE NAME SUFFIX OPTION...
with_cmake() {
    from=$1 name=$2 suffix=$3
    shift 3
    cmake_build "$from" "build-$name" -DBUILD_TESTING=OFF "$@"
    cmake --install "build-$name" --prefix "$work/$name" >/dev/null
    rm -r "build-$name"
    check_installed "$name" "$suffix"
    cmake_build "$consumer" "found-$name" -DCMAKE_PREFIX_PATH="$prefix"
    "found-$name/consumer"
}

# Usage: with_meson SOURCE NAME SUFFIX OPTION...
with_meson() {
    from=$1 name=$2 suffix=$3
    shift 3
    meson setup "build-$name" "$from" --prefix "$work/$name" --buildtype plain -Dtests=disabled \
        "$@" >/dev/null
    ninja --quiet -C "build-$name" -j "$JOBS"
    meson install -C "build-$name" --quiet
    rm -r "build-$name"
    check_installed "$name" "$suffix"
}

# Usage: check_subproject BUILD
check_subproject() {
    echo "== $1"
    "$1/consumer"
    expect_none "A subproject built more than the library:" \
        "$(find "$1" -name '*.o' | grep -v -e 'main\.c\.o' -e 'drvekf\.dir/src/' -e 'libdrvekf\.a\.p/' || true)"
}

with_cmake "$package" cmake-float ''
with_cmake clone cmake-double _double -DDRVEKF_DOUBLE=ON -DBUILD_SHARED_LIBS=ON
with_meson clone meson-float ''
with_meson "$package" meson-double _double -Ddouble=true
export PKG_CONFIG_LIBDIR=/nonexistent

cmake_build "$consumer" subdirectory -DFROM_DIRECTORY="$package" -DDRVEKF_DOUBLE=ON
check_subproject subdirectory
cmake_build "$consumer" fetched -DFROM_GIT="$url" -DTAG="$(git -C clone rev-parse HEAD)"
check_subproject fetched

cp -r "$consumer" parent
mkdir parent/subprojects
cp -r "$package" parent/subprojects/drvekf
meson setup meson-subproject parent --buildtype plain >/dev/null
ninja --quiet -C meson-subproject -j "$JOBS"
check_subproject meson-subproject

echo "== by hand"
cd "$package"
gcc -Iinclude src/*/*.c "$consumer/main.c" -lm -o "$work/by-hand"
"$work/by-hand"
