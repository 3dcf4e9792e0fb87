#!/bin/sh
# Makes the source package, and prints its path.
. "$(dirname "$0")/common.sh"

name=drvekf-$(version)
files -true | tar -czf "$out/$name.tar.gz" --transform "s|^|$name/|" --owner=0 --group=0 -T -
echo "$out/$name.tar.gz"
