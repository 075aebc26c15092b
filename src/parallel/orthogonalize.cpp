#include "parallel/orthogonalize.hpp"

#include "core/petsc.hpp"

namespace krymor {
namespace {

struct Metric {
  MPI_Comm comm;
  const LinearMap* mass;

  [[nodiscard]] Matrix products(const BlockView& X, const BlockView& Y) const {
    return mass != nullptr ? inner(comm, X, (*mass)(Y)) : inner(comm, X, Y);
  }
  [[nodiscard]] Vector lengths(const BlockView& X) const {
    if (mass == nullptr) return column_norms(comm, X);
    return products(X, X).diagonal().cwiseMax(0).cwiseSqrt();
  }
};

// X ← (I − QQᵀ) X; returns QᵀX.
Matrix remove_span(const Metric& metric, const BlockView& Q, Eigen::Ref<Block> X) {
  if (Q.cols() == 0 || X.cols() == 0) return Matrix::Zero(Q.cols(), X.cols());
  Matrix H = metric.products(Q, X);
  if (X.rows() > 0) X.noalias() -= Q * H;
  return H;
}

// X = Q R with Q left in X, without the columns whose new part is no longer than their `floor`.
Matrix factor_block(const Metric& metric, Block& X, const Vector& floor, int passes) {
  Matrix R = Matrix::Zero(X.cols(), X.cols());
  Index kept = 0;
  for (Index j = 0; j < X.cols(); ++j) {
    for (int pass = 0; pass < passes; ++pass) {
      R.col(j).head(kept) += remove_span(metric, X.leftCols(kept), X.col(j));
    }
    const double length = metric.lengths(X.col(j))(0);
    if (length <= floor(j)) continue;
    X.col(kept) = X.col(j) / length;
    R(kept++, j) = length;
  }
  X.conservativeResize(Eigen::NoChange, kept);
  return R.topRows(kept);
}

}  // namespace

Matrix extend_orthonormal(Basis& V, Block X, double tolerance, const LinearMap* mass) {
  const Event event("KrymorOrthogon");
  const Metric metric{V.comm(), mass};
  const Vector floor = tolerance * metric.lengths(X);

  // X = V H₁ + Q₁R₁. Normalising magnifies what was left of V, so Q₁ = V H₂ + Q R₂ follows.
  Matrix H = remove_span(metric, V.local(), X);
  Matrix R = factor_block(metric, X, floor, 2);
  if (V.cols() > 0) {
    H += remove_span(metric, V.local(), X) * R;
    R = factor_block(metric, X, Vector::Constant(X.cols(), 0.5), 1) * R;
  }
  V.append(X);
  H.conservativeResize(V.cols(), Eigen::NoChange);
  H.bottomRows(R.rows()) = R;
  return H;
}

Basis orthonormal_basis(MPI_Comm comm, Block X, double tolerance) {
  Basis V(comm, X.rows());
  extend_orthonormal(V, std::move(X), tolerance);
  return V;
}

}  // namespace krymor
