// From a small pencil, or a model of a shifted and inverted operator, to x' = A x + B u.
#pragma once

#include <tuple>

#include "dense/split.hpp"
#include "krymor/state_space.hpp"

namespace krymor::dense {

/// H(s) = C (sI − A)⁻¹B + D + s·slope, on the subspaces Y and Z of the model it was made from:
/// A = ZᵀA₀Y, B = ZᵀB₀, C = C₀Y and ZᵀE₀Y = I.
struct Realization {
  StateSpace model;
  Matrix Y, Z;
  Matrix slope{};  ///< Empty unless the transfer function is improper.

  /// Goes on to the subspaces Y₂ and Z₂ of `model`, on which it becomes `smaller`.
  [[nodiscard]] Realization then(StateSpace smaller, const Matrix& Y2, const Matrix& Z2) const {
    return {std::move(smaller), Y * Y2, Z * Z2, slope};
  }
};
inline auto fields(Realization& r) { return std::tie(r.model, r.Y, r.Z, r.slope); }

/// The pole that belongs to the eigenvalue θ of (σE − A)⁻¹E, or of E⁻¹A for σ = ∞.
[[nodiscard]] Complex pole_of(Complex theta, double shift);

/// The size below which eigenvalues of (σE − A)⁻¹E are rounding errors: poles at infinity.
[[nodiscard]] double zero_level(const Spectrum& thetas);

/// (T, R, C, D) with H(s) = C (I + (s − σ) T)⁻¹R + D: T = (σE − A)⁻¹E and R = (σE − A)⁻¹B.
/// For σ = ∞ it is T = E⁻¹A and R = E⁻¹B.
[[nodiscard]] StateSpace shift_and_invert(const StateSpace& model, double shift);

/// The way back; here ZᵀY = I. Poles at infinity, or further than `horizon` from the shift, go into
/// D and the slope.
[[nodiscard]] Realization realize(const StateSpace& inverted, double shift,
                                  double horizon = infinity);

/// A shift at which shift_and_invert loses little: ∞ if E is well conditioned, or else one in the
/// middle of the poles' sizes. Throws an InputError if the pencil is singular.
[[nodiscard]] double safe_shift(const StateSpace& model);

/// The same transfer function with E = I and well scaled states.
[[nodiscard]] Realization standard_form(const StateSpace& model, double horizon = infinity);

/// Scales the states by powers of two, so that the rows and columns of [A B; C 0] are alike in
/// size.
[[nodiscard]] Realization scale_states(const StateSpace& model);

/// The model with s·slope added: by poles at −`pole`, or for ∞ exactly, with a singular E.
[[nodiscard]] StateSpace with_slope(const StateSpace& model, const Matrix& slope,
                                    double pole = infinity);

/// The two models side by side, their outputs added.
[[nodiscard]] StateSpace parallel_sum(const StateSpace& a, const StateSpace& b);

/// The part of a model with E = I on an invariant subspace, with no feedthrough.
[[nodiscard]] StateSpace part(const StateSpace& model, const Invariant& subspace);

/// The model with the transfer function Hᵀ.
[[nodiscard]] StateSpace dual(const StateSpace& model);

[[nodiscard]] Matrix identity(Index k);
[[nodiscard]] Matrix side_by_side(const Matrix& a, const Matrix& b);
[[nodiscard]] Matrix block_diagonal(const Matrix& a, const Matrix& b);

}  // namespace krymor::dense
