#!/usr/bin/env bash
# Builds and tests against a PETSc other than the one that CI has. None of them has SLEPc but `64`.
# Usage: scripts/other_petsc.sh 64|no-slepc|current [CMAKE OPTION...]
#   64        Debian's build with 64-bit indices
#   no-slepc  Debian's usual build
#   current   the latest source on PyPI, with SuiteSparse and no parallel direct solver
set -euo pipefail
source "$(dirname "$0")/setup.sh"
export KRYMOR_BUILD_DIR=$root/build-petsc-${1:?say which: 64, no-slepc or current}
install_for tests

build_current() {
  local source=$KRYMOR_BUILD_DIR/petsc-source
  python_tools "$source/tools" pip
  "$source/tools/bin/pip" download --quiet --no-deps --no-binary petsc --dest "$source" petsc
  tar -xf "$source"/petsc-*.tar.gz -C "$source" --strip-components 1
  cd "$source"
  /usr/bin/python3 configure --prefix="$1" --with-cc=mpicc --with-cxx=mpicxx --with-fc=0 --with-x=0 \
    --with-debugging=0 COPTFLAGS=-O1 CXXOPTFLAGS=-O1 --with-suitesparse-include=/usr/include/suitesparse \
    --with-suitesparse-lib="$(printf -- '-l%s ' spqr umfpack klu cholmod btf ccolamd colamd camd amd suitesparseconfig)"
  make all && make install
}

case $1 in
64)
  install_packages libpetsc64-real-dev libslepc64-real-dev
  options=(-DPETSC_DIR=/usr/lib/petscdir/petsc64-real -DSLEPC_DIR=/usr/lib/slepcdir/slepc64-real)
  ;;
no-slepc) options=(-DKRYMOR_USE_SLEPC=OFF) ;;
current)
  prefix=$KRYMOR_BUILD_DIR/petsc
  [[ -e $prefix/lib/pkgconfig/PETSc.pc ]] || (build_current "$prefix")
  options=(-DPETSC_DIR="$prefix" -DKRYMOR_USE_SLEPC=OFF)
  ;;
*) echo "There is no PETSc '$1' here: say 64, no-slepc or current" >&2 && exit 2 ;;
esac
"$root/tests/run.sh" "${options[@]}" "${@:2}"
