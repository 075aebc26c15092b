// Setting up OpenBLAS for a run under MPI. With another BLAS these do nothing.
#pragma once

namespace krymor::cli {

/// Threads would fight the other ranks for the cores, unless the user has planned them.
void use_one_thread();

/// OpenBLAS maps its buffer at the first product and, under ulimit -v, tries for ever. So it is
/// made to do that while there is room. Throws std::bad_alloc if there is none even now.
void claim_blas_buffer();

}  // namespace krymor::cli
