// A file's matrices as they are, without asking whether they make a model.
#pragma once

#include "io/formats.hpp"

namespace krymor::io {

struct RawMatrices {
  std::vector<Outgoing> matrices;     ///< Spread over the ranks, with names that any format takes.
  std::vector<std::string> notes;     ///< The source and the size of each.
  std::vector<std::string> warnings;  ///< What was left out, and why.
  std::vector<std::filesystem::path> files;
};

/// Throws if there is no real matrix in what `name` stands for. Collective.
[[nodiscard]] RawMatrices read_raw(MPI_Comm comm, const std::string& name);

}  // namespace krymor::io
