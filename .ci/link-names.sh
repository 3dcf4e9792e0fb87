#!/bin/sh
# Rewrites include/drvekf/link_names.h; run it after adding a public function. With --check, fails
# if the file is out of date.
. "$(dirname "$0")/common.sh"
header=include/drvekf/link_names.h

{
    cat <<'END'
/* In a double build every function links under another name, so that a program compiled in the
 * wrong precision fails to link. Written by .ci/link-names.sh. */
#ifndef DRVEKF_LINK_NAMES_H
#define DRVEKF_LINK_NAMES_H

#ifdef DRVEKF_DOUBLE
/* clang-format off */
END
    public_functions | sed 's/.*/#define & &_double/'
    printf '/* clang-format on */\n#endif\n\n#endif\n'
} >"$out/link_names.h"

if [ "${1:-}" = --check ]; then
    diff -u "$header" "$out/link_names.h" || fail "$header is out of date: run .ci/link-names.sh"
else
    cp "$out/link_names.h" "$header"
fi
