// SLEPc's Krylov-Schur method on a function of blocks. The only file of the library that calls it.
#pragma once

#include <functional>
#include <optional>

#include "dense/linalg.hpp"
#include "parallel/block.hpp"

namespace krymor {

struct DominantSubspace {
  Block V;                         ///< Orthonormal Schur vectors of the converged eigenvalues.
  dense::Spectrum values;          ///< Those, largest first; fewer or more than were asked for.
  std::optional<Complex> pending;  ///< The largest Ritz value that had not converged.
};

/// Looks for the `count` eigenvalues of largest modulus of the collective operator `apply`, from
/// the vector `start`. Options have the prefix `prefix`. Collective.
[[nodiscard]] DominantSubspace dominant_subspace(MPI_Comm comm,
                                                 const std::function<Block(const Block&)>& apply,
                                                 const Block& start, Index count, int restarts,
                                                 const std::string& prefix);

}  // namespace krymor
