// The pass over V and W that a Lanczos step makes, on local rows.
#pragma once

#include <cstddef>

namespace krymor::kernels {

using Size = std::ptrdiff_t;

/// One of the two bases, and what is to be done with its last columns. All is column-major.
struct Side {
  double* X;
  Size stride, cols;

  /// X(:, first_combined:) ← X S, where S has `cols` rows and leading dimension `S_stride`.
  Size first_combined;
  const double* S;
  Size S_stride;

  /// Then, for each column x from `first_measured` on, `products` gets Yᵀx for the other basis Y,
  /// followed by X(:, first_measured:)ᵀx.
  Size first_measured;
  double* products;
};

/// Doubles that sweep() needs as workspace for each column that it combines on one side.
inline constexpr Size strip_rows = 512;

/// Does all of that for both sides while reading each from memory once.
void sweep(Size rows, const Side& V, const Side& W, double* workspace);

/// result ← (wᵀu, uᵀu).
void dot_and_square(Size rows, const double* w, const double* u, double* result);

}  // namespace krymor::kernels
