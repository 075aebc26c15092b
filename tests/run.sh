#!/usr/bin/env bash
# Installs what is missing, builds and runs the tests. Arguments go to CMake.
set -euo pipefail
source "$(dirname "$0")/../scripts/setup.sh"
build=${KRYMOR_BUILD_DIR:-$root/build}

install_for tests
build_in "$build" -DKRYMOR_BUILD_TESTS=ON -DKRYMOR_BUILD_EXAMPLES=ON "$@"
ctest --test-dir "$build" --output-on-failure --no-tests=error --parallel "$(nproc)"
