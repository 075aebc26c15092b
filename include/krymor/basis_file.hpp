// Bases in files, to be read back on any number of ranks.
#pragma once

#include <filesystem>

#include "krymor/basis.hpp"

namespace krymor {

/// Writes each column as `parts` Vecs in PETSc's binary format; `parts` is 2 for the (q, q') of a
/// second-order system. Each rank writes its own rows, so all must see the folder. Collective.
void save(const std::filesystem::path& path, const Basis& basis, Index parts = 1);

/// This rank gets `local_rows` rows. Collective.
[[nodiscard]] Basis load_basis(MPI_Comm comm, const std::filesystem::path& path, Index local_rows,
                               Index parts = 1);

}  // namespace krymor
