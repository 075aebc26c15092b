// PETSc binary files that hold one Vec after another.
#pragma once

#include <filesystem>
#include <functional>

#include "parallel/vec.hpp"

namespace krymor {

/// The number of Vecs in the file and their common length. Throws an InputError if it holds
/// anything else or is cut short, which PETSc itself would notice on one rank only. Collective.
[[nodiscard]] std::pair<Index, Index> count_vecs(MPI_Comm comm, const std::filesystem::path& file);

/// Loads each in turn into `x` and calls `use`. Collective.
void for_each_vec(const std::filesystem::path& file, Vec x, const std::function<void()>& use);

}  // namespace krymor
