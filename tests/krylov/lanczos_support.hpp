// Checks of a Lanczos factorisation against dense arithmetic.
#pragma once

#include "krymor/lanczos.hpp"
#include "support/support.hpp"

namespace krymor::test {

/// Op and R, dense.
inline std::pair<Matrix, Matrix> dense_operator(const StateSpace& model, double shift) {
  const Matrix E = mass(model);
  const Matrix F = std::isinf(shift) ? E : Matrix(shift * E - model.A);
  return {dense::solve(F, std::isinf(shift) ? model.A : E), dense::solve(F, model.B)};
}

/// Op Vₖ = V H, OpᵀWₖ = W G, WₖᵀVₖ = I and T = WₖᵀOp Vₖ, each relative to the size of its terms.
inline void expect_identities(const Lanczos& lanczos, const Matrix& Op, double tolerance) {
  const Index k = lanczos.size();
  const Matrix V = gather(world(), lanczos.V().local());
  const Matrix W = gather(world(), lanczos.W().local());
  const Matrix Vk = V.leftCols(k);
  const Matrix Wk = W.leftCols(k);
  EXPECT_LT(distance(V * lanczos.H(), Op * Vk), tolerance);
  EXPECT_LT(distance(W * lanczos.G(), Op.transpose() * Wk), tolerance);
  EXPECT_LT(distance(Wk.transpose() * Vk, Matrix::Identity(k, k)), tolerance);
  EXPECT_LT(distance(lanczos.T(), Wk.transpose() * Op * Vk), tolerance);
}

}  // namespace krymor::test
