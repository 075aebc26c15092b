// Separating a matrix into two invariant subspaces.
#pragma once

#include <functional>

#include "dense/linalg.hpp"

namespace krymor::dense {

/// A Y = Y T and ZᵀA = T Zᵀ, with ZᵀY = I and T quasi-triangular.
struct Invariant {
  Matrix Y, Z, T;
};

struct Split {
  Invariant chosen, rest;
};

/// Marks eigenvalues; a conjugate follows its partner.
using Chooser = std::function<std::vector<bool>(const Spectrum&)>;

/// By an ordered Schur form of the balanced A and a Sylvester solve.
[[nodiscard]] Split split(const Matrix& A, const Chooser& choose);
[[nodiscard]] Split split_unbalanced(const Matrix& A, const Chooser& choose);

[[nodiscard]] Chooser where(std::function<bool(Complex)> condition);

/// The k of highest score, or one more to keep a pair whole; never one that scores −∞.
[[nodiscard]] Chooser highest(Index k, std::function<double(Complex)> score);

/// For each of `wanted`, the index of the nearest of `values` that is not taken yet.
[[nodiscard]] std::vector<std::size_t> match(const Spectrum& wanted, const Spectrum& values);

/// Those values themselves.
[[nodiscard]] Spectrum matched(const Spectrum& wanted, const Spectrum& values);

/// All but those that match `unwanted`.
[[nodiscard]] Chooser all_but(Spectrum unwanted);

/// Each complex value followed by its conjugate, whether or not that was listed.
[[nodiscard]] Spectrum with_conjugates(Spectrum values);

}  // namespace krymor::dense
