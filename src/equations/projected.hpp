// The small equation that a projection leaves. Nothing here communicates.
#pragma once

#include "equations/space.hpp"

namespace krymor {

struct Projected {
  std::optional<Factors> X{};  ///< Nothing if the small equation has no solution.
  /// The Ritz values on each side; those of the closed loop for a Riccati equation.
  dense::Spectrum left_poles{}, right_poles{};
  bool sound = false;  ///< There is a solution, and for Lyapunov the projection is stable.
};
inline auto fields(Projected& p) { return std::tie(p.X, p.left_poles, p.right_poles, p.sound); }

/// Galerkin's condition V₁ᵀR V₂ = 0. The solution on fewer columns, if any, is a first guess.
[[nodiscard]] Projected galerkin(const Equation& equation, const StateSpace& left,
                                 const StateSpace& right, const std::optional<Factors>& previous);

/// The least ‖R‖ of a Sylvester equation, from the exact images of the two bases.
[[nodiscard]] Factors minimal_residual(const StateSpace& left, const StateSpace& right);

/// The same X with orthogonal columns in each factor, the longest first.
[[nodiscard]] Factors in_order(const Equation& equation, const Factors& X);

/// The stabilising solution of a small Equation with E = I, by Newton's method if `guess` allows.
[[nodiscard]] dense::RiccatiSolution small_riccati(const Matrix& A, const Matrix& B,
                                                   const Matrix& C, dense::Time time, Matrix guess);

}  // namespace krymor
