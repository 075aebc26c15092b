// Block Gram-Schmidt with deflation.
#pragma once

#include "krymor/basis.hpp"
#include "parallel/linear_map.hpp"

namespace krymor {

/// Appends to the orthonormal V what the columns of X add to it, in their order. A column is
/// dropped if no more than `tolerance` of its length is new. Lengths and angles are those of
/// `mass`, if given. Returns R with X ≈ V R. Collective.
Matrix extend_orthonormal(Basis& V, Block X, double tolerance = 1e-12,
                          const LinearMap* mass = nullptr);

/// An orthonormal basis of the columns of X. Collective.
[[nodiscard]] Basis orthonormal_basis(MPI_Comm comm, Block X, double tolerance = 1e-12);

}  // namespace krymor
