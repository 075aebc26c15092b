#include "dense/transfer.hpp"

#include <cmath>

#include "dense/realize.hpp"

namespace krymor::dense {
namespace {

constexpr double largest_modal_condition = 1e4;

// Yᵀ ← ((αI + βH)⁻¹Y)ᵀ by elimination with pivoting. Transposes make the rows contiguous.
void hessenberg_solve(Complex alpha, Complex beta, const Matrix& Ht, ComplexMatrix& Yt) {
  const Index k = Ht.rows();
  ComplexMatrix Ut(k, k);
  for (Index i = 0; i < k; ++i) {
    const Index count = std::min(k, k - i + 1);
    Ut.col(i).tail(count) = beta * Ht.col(i).tail(count);
    Ut(i, i) += alpha;
    if (i == 0) continue;
    if (std::norm(Ut(i - 1, i)) > std::norm(Ut(i - 1, i - 1))) {
      Ut.col(i).tail(count).swap(Ut.col(i - 1).tail(count));
      Yt.col(i).swap(Yt.col(i - 1));
    }
    const Complex l = Ut(i - 1, i) / Ut(i - 1, i - 1);
    Ut.col(i).tail(count) -= l * Ut.col(i - 1).tail(count);
    Yt.col(i) -= l * Yt.col(i - 1);
  }
  Ut.triangularView<Eigen::Lower>().solveInPlace<Eigen::OnTheRight>(Yt);
}

}  // namespace

Complex to_domain(Complex s, double dt) { return dt > 0 ? std::exp(s * dt) : s; }

Complex to_s_plane(Complex point, double dt) {
  return dt > 0 ? std::log(point == 0.0 ? epsilon : point) / dt : point;
}

Transfer::Transfer(const StateSpace& model) : dt_(model.dt), D_(model.D.cast<Complex>()) {
  const Realization scaled = scale_states(model);
  shift_ = safe_shift(scaled.model);
  const StateSpace form =
      model.E.size() > 0 ? shift_and_invert(scaled.model, shift_) : scaled.model;

  const Eigensystem modes = eigensystem(form.A);
  values_ = modes.values;
  const double level = std::isinf(shift_) ? -1 : zero_level(values_);
  for (const Complex theta : values_) {
    if (std::abs(theta) > level) poles_.push_back(pole_of(theta, shift_));
  }

  ComplexMatrix right = modes.X;
  ComplexMatrix left = modes.Y;
  if (!(left.lpNorm<Eigen::Infinity>() < largest_modal_condition)) {
    const Similarity reduced = hessenberg(form.A);
    hessenberg_transposed_ = reduced.T.transpose();
    left = right = reduced.Q.cast<Complex>();
  }
  B_ = left.transpose() * ComplexMatrix(form.B.cast<Complex>());
  C_ = ComplexMatrix(form.C.cast<Complex>()) * right;
  basis_ = scaled.Y.diagonal().cast<Complex>().asDiagonal() * right;
}

ComplexMatrix Transfer::coordinates(Complex point) const {
  // sI − A, or I + (s − σ) T
  const Complex alpha = std::isinf(shift_) ? point : 1.0;
  const Complex beta = std::isinf(shift_) ? -1.0 : point - shift_;
  if (hessenberg_transposed_.size() > 0) {
    ComplexMatrix Yt = B_.transpose();
    hessenberg_solve(alpha, beta, hessenberg_transposed_, Yt);
    return Yt.transpose();
  }
  ComplexMatrix Y = B_;
  for (Index i = 0; i < Y.rows(); ++i) Y.row(i) *= 1.0 / (alpha + beta * values_[i]);
  return Y;
}

ComplexMatrix Transfer::at(Complex point) const { return D_ + C_ * coordinates(point); }

ComplexMatrix Transfer::states(Complex point) const { return basis_ * coordinates(point); }

}  // namespace krymor::dense
