#!/usr/bin/env bash
# Runs the tests under AddressSanitizer and UndefinedBehaviorSanitizer, with PETSc's -malloc_dump.
# Usage: scripts/sanitize.sh [CTEST OPTION...]
# TARGETS limits what is built, and CMAKE_BUILD_PARALLEL_LEVEL how many jobs build it.
set -euo pipefail
source "$(dirname "$0")/setup.sh"
cd "$root"
build=build-sanitize

install_for tests

cmake -S . -B $build -G Ninja -DKRYMOR_BUILD_TESTS=ON -DCMAKE_BUILD_TYPE=Debug \
  -DCMAKE_Fortran_COMPILER=NOTFOUND \
  -DCMAKE_CXX_FLAGS_DEBUG="-O1 -g1 -D_GLIBCXX_ASSERTIONS" \
  -DCMAKE_C_FLAGS="-fsanitize=address,undefined" \
  -DCMAKE_CXX_FLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all"
read -ra targets <<<"${TARGETS:-all}"
cmake --build $build --target "${targets[@]}"

# Open MPI leaks from plug-ins that are gone at exit, where no suppression can name them.
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:exitcode=99
# SLICOT's AB09CX shifts a matrix in place with LAPACK's DLACPY, which becomes an overlapping memcpy.
echo interceptor_via_fun:ab09cx_ >$build/suppressions
ASAN_OPTIONS+=:suppressions=$root/$build/suppressions
export UBSAN_OPTIONS=print_stacktrace=1:exitcode=99
export PETSC_OPTIONS=-malloc_dump
# Programs that were not built with the sanitizers cannot load this library.
ctest --test-dir $build --output-on-failure --exclude-regex 'package|dolfinx' "$@"
log=$(<$build/Testing/Temporary/LastTest.log)
if grep -E '^\[ *[0-9]+\] *[0-9]+ bytes ' <<<"$log"; then
  echo "PETSc objects were not freed" >&2
  exit 1
fi
