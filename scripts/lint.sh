#!/usr/bin/env bash
# Checks format and static analysis of all C++ and Python in the checkout.
set -euo pipefail
source "$(dirname "$0")/setup.sh"
cd "$root"
build=$root/build-lint

install_for tests
install_packages clang-format clang-tidy libomp-dev git
python_tools "$build/tools" ruff==0.17.8 mypy==2.5.0 numpy

git ls-files '*.cpp' '*.hpp' '*.c' '*.h' | xargs clang-format --dry-run --Werror
"$build/tools/bin/ruff" check --quiet .
"$build/tools/bin/ruff" format --check --quiet .
git ls-files '*.py' ':!tests' | xargs "$build/tools/bin/mypy"

# A folder at a time, as one file: nearly all of clang-tidy's time goes to the Eigen they share.
# It cannot read Fortran.
cmake -S . -B "$build" -G Ninja --log-level=WARNING -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON \
  -DKRYMOR_BUILD_TESTS=ON -DKRYMOR_BUILD_BENCHMARKS=ON -DKRYMOR_UNITY=ON \
  -DCMAKE_Fortran_COMPILER=NOTFOUND
run-clang-tidy -quiet -p "$build" -j "${JOBS:-$(nproc)}" \
  -header-filter "^$root/(src|include|tests|examples|benchmarks)/" "$@" 2>&1 |
  { grep -v -E '^clang-tidy|warnings? generated' || true; }
