# Finds the libraries krymor builds on, and checks that PETSc is one it can use.

include(CheckSymbolExists)
include(CMakePushCheckState)
find_package(PkgConfig REQUIRED)

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS C CXX)

# PETSC_DIR and SLEPC_DIR, with PETSC_ARCH, win over pkg-config's own search path.
foreach(name PETSC_DIR PETSC_ARCH SLEPC_DIR)
  if(NOT DEFINED ${name})
    set(${name} "$ENV{${name}}")
  endif()
endforeach()
foreach(root IN ITEMS ${SLEPC_DIR} ${PETSC_DIR})
  list(PREPEND CMAKE_PREFIX_PATH ${root}/${PETSC_ARCH} ${root})
endforeach()

pkg_search_module(PETSC IMPORTED_TARGET GLOBAL PETSc>=3.18 petsc>=3.18)
if(NOT PETSC_FOUND)
  message(FATAL_ERROR "krymor needs PETSc 3.18 or later. Install it (Debian: libpetsc-real-dev), "
                      "or set PETSC_DIR and PETSC_ARCH.")
endif()

cmake_push_check_state(RESET)
set(CMAKE_REQUIRED_INCLUDES ${PETSC_INCLUDE_DIRS})
set(CMAKE_REQUIRED_QUIET ON)
check_symbol_exists(PETSC_USE_COMPLEX petscconf.h KRYMOR_PETSC_IS_COMPLEX)
check_symbol_exists(PETSC_USE_REAL_DOUBLE petscconf.h KRYMOR_PETSC_IS_DOUBLE)
cmake_pop_check_state()
if(KRYMOR_PETSC_IS_COMPLEX OR NOT KRYMOR_PETSC_IS_DOUBLE)
  message(FATAL_ERROR "The PETSc in ${PETSC_PREFIX} has complex or non-double scalars; krymor needs "
                      "real double ones. Set PETSC_DIR to a real build (Debian: libpetsc-real-dev) "
                      "and configure in a fresh folder.")
endif()

if(KRYMOR_USE_SLEPC)
  pkg_search_module(SLEPC IMPORTED_TARGET SLEPc>=3.18 slepc>=3.18)
endif()

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(BLAS REQUIRED)
find_package(LAPACK REQUIRED)
pkg_check_modules(LAPACKE REQUIRED IMPORTED_TARGET lapacke)
find_library(SLICOT_LIBRARY slicot REQUIRED)
pkg_check_modules(MATIO REQUIRED IMPORTED_TARGET matio)
pkg_search_module(HDF5 REQUIRED hdf5-serial>=1.10 hdf5>=1.10)
pkg_check_modules(ZIP REQUIRED IMPORTED_TARGET libzip)
find_package(ZLIB REQUIRED)
find_package(BZip2 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
find_package(CLI11 2 REQUIRED)
