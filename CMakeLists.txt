cmake_minimum_required(VERSION 3.25)
project(krymor VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Stable reduced models of large sparse systems, on PETSc")

option(KRYMOR_BUILD_TESTS "Build the tests" OFF)
option(KRYMOR_BUILD_EXAMPLES "Build the examples" ${KRYMOR_BUILD_TESTS})
option(KRYMOR_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(KRYMOR_STRICT "Treat warnings as errors and keep assertions" OFF)
option(KRYMOR_USE_SLEPC "Use SLEPc where it is found" ON)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)

add_subdirectory(src)
if(KRYMOR_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(KRYMOR_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(KRYMOR_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
