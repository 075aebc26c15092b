// Pole assignment for small systems.
#pragma once

#include "dense/linalg.hpp"

namespace krymor::dense {

/// The poles in their order, but with each conjugate exact and right after its partner, which has
/// the positive imaginary part. Throws an InputError if one has no conjugate or is not finite.
[[nodiscard]] Spectrum in_conjugate_pairs(Spectrum poles);

/// An eigenvalue of A with a left eigenvector y of unit length for which ‖yᵀB‖ ≤ `tolerance`.
[[nodiscard]] std::optional<Complex> uncontrollable_pole(const Matrix& A, const Matrix& B,
                                                         double tolerance);

/// K that gives A − B K the paired `poles`, one for each row, by Varga's Schur method.
[[nodiscard]] Matrix assign_poles(Matrix A, Matrix B, const Spectrum& poles);

}  // namespace krymor::dense
