#!/bin/sh
# Builds the API reference into build-ci/docs/html. A public name without documentation is an error.
. "$(dirname "$0")/common.sh"
need doxygen

doxygen docs/Doxyfile
