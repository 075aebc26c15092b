// Implicit HR and LR steps on the tridiagonal matrix of a Lanczos process.
// HR: Grimme, Sorensen and Van Dooren, Numer. Algorithms 12 (1996), section 2.
// LR: the same authors, Proc. American Control Conference (1994), section 3.
#pragma once

#include <vector>

#include "krymor/matrix.hpp"

namespace krymor::dense {

/// T = H⁻¹T₀H, built up one elementary transformation at a time. All of it is plain scalar
/// arithmetic, so every rank gets the same bits without communicating.
struct Chase {
  explicit Chase(const Matrix& T0);

  Matrix T, H, H_inverse;
  std::vector<int> signature;  ///< S, with TᵀS = S T. Only HR steps keep it.
  Index active;                ///< The leading part of T that is still a Lanczos factorisation.
};

/// Whether T is unreduced and Hessenberg, and tridiagonal up to what reorthogonalisation adds.
[[nodiscard]] bool is_tridiagonal(const Matrix& T);

/// Scales a tridiagonal T to |Tᵢ,ᵢ₊₁| = |Tᵢ₊₁,ᵢ| and finds its signature.
void make_sign_symmetric(Chase& chase);

/// Applies a real shift, or a complex one together with its conjugate, by Givens and hyperbolic
/// rotations; `active` falls by one or two. False if a rotation does not exist (Theorem 3).
[[nodiscard]] bool hr_step(Chase& chase, Complex shift);

/// The same by Gauss transformations, first for V and then for W. False on a zero pivot.
[[nodiscard]] bool lr_step(Chase& chase, Complex shift);

}  // namespace krymor::dense
