// A better distribution for a model whose rows come in no useful order.
#pragma once

#include <vector>

#include "krymor/system.hpp"

namespace krymor {

struct Repartition {
  System system;            ///< The same transfer function, with the unknowns renumbered.
  std::vector<Index> rows;  ///< The old number of each unknown that this rank now owns.
  /// Matrix entries whose row and column belong to different ranks; each product sends for those.
  Index cut_before = 0, cut_after = 0;
};

/// Splits the graph of the matrices with ParMETIS or PT-Scotch, or with the partitioner that
/// -krymor_mat_partitioning_type names. The rows stay as they are unless that cuts fewer entries.
/// The matrices must be assembled. Collective.
[[nodiscard]] Repartition repartition(const System& system);

}  // namespace krymor
