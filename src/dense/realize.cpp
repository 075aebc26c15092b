#include "dense/realize.hpp"

#include <cmath>

#include "krymor/error.hpp"

namespace krymor::dense {
namespace {

Matrix mass_of(const StateSpace& model) {
  return model.E.size() > 0 ? model.E : identity(model.order());
}

Matrix shifted(const StateSpace& model, double shift) {
  return std::isinf(shift) ? mass_of(model) : Matrix(shift * mass_of(model) - model.A);
}

// Factors that give each row the largest entry 1.
Vector row_scaling(const Matrix& F) {
  Vector scale(F.rows());
  for (Index i = 0; i < F.rows(); ++i) {
    const double size = F.row(i).lpNorm<Eigen::Infinity>();
    scale(i) = size > 0 ? 1 / size : 1;
  }
  return scale;
}

// Rows of like size let partial pivoting work on badly scaled equations.
Matrix scaled_solve(const Matrix& F, const Matrix& rhs) {
  const Vector scale = row_scaling(F);
  return solve(scale.asDiagonal() * F, scale.asDiagonal() * rhs);
}

bool is_conditioned(Matrix F, double reciprocal) {
  for (int pass = 0; pass < 2; ++pass) F = (row_scaling(F).asDiagonal() * F).transpose().eval();
  return numerical_rank(singular_values(F), reciprocal) == F.rows();
}

}  // namespace

Matrix identity(Index k) { return Matrix::Identity(k, k); }

Matrix side_by_side(const Matrix& a, const Matrix& b) {
  Matrix M(a.rows(), a.cols() + b.cols());
  M.leftCols(a.cols()) = a;
  M.rightCols(b.cols()) = b;
  return M;
}

Matrix block_diagonal(const Matrix& a, const Matrix& b) {
  Matrix M = Matrix::Zero(a.rows() + b.rows(), a.cols() + b.cols());
  M.topLeftCorner(a.rows(), a.cols()) = a;
  M.bottomRightCorner(b.rows(), b.cols()) = b;
  return M;
}

Complex pole_of(Complex theta, double shift) {
  return std::isinf(shift) ? theta : shift - 1.0 / theta;
}

double zero_level(const Spectrum& thetas) {
  double largest = 0;
  for (const Complex theta : thetas) largest = std::max(largest, std::abs(theta));
  return 4 * epsilon * static_cast<double>(thetas.size()) * largest;
}

StateSpace shift_and_invert(const StateSpace& model, double shift) {
  const Matrix solved = scaled_solve(
      shifted(model, shift), side_by_side(std::isinf(shift) ? model.A : mass_of(model), model.B));
  return {solved.leftCols(model.order()),
          solved.rightCols(model.inputs()),
          model.C,
          model.D,
          {},
          model.dt};
}

Realization realize(const StateSpace& inverted, double shift, double horizon) {
  if (std::isinf(shift)) return {inverted, identity(inverted.order()), identity(inverted.order())};

  double level = 0;
  const auto [finite, far] = split(inverted.A, [&](const Spectrum& thetas) {
    level = zero_level(thetas);
    return where([&](Complex theta) { return std::abs(theta) > std::max(level, 1 / horizon); })(
        thetas);
  });

  // (I + (s − σ) T)⁻¹ = (sI − (σI − T⁻¹))⁻¹ T⁻¹. T is quasi-triangular, so slow poles stay
  // accurate.
  Realization result{part(inverted, finite), finite.Y, finite.Z};
  const Matrix T_inverse = inverse(finite.T);
  result.model.A = shift * identity(finite.T.rows()) - T_inverse;
  result.model.B = T_inverse * result.model.B;

  // (I + (s − σ) N)⁻¹ = I − (s − σ) N + …
  const StateSpace rest = part(inverted, far);
  result.model.D = inverted.D + rest.C * rest.B;
  const Matrix slope = -rest.C * rest.A * rest.B;
  if (slope.norm() > 4 * level * rest.C.norm() * rest.B.norm()) {
    result.slope = slope;
    result.model.D -= shift * slope;
  }
  return result;
}

double safe_shift(const StateSpace& model) {
  if (model.E.size() == 0 || is_conditioned(model.E, 1e-7)) return infinity;
  constexpr double odd = 1.3247;  // no model has a pole at a multiple of this
  const double size =
      model.A.norm() > 0 && model.E.norm() > 0 ? model.A.norm() / model.E.norm() : 1;
  for (const double factor : {odd, 1e-4 * odd, 1e4 * odd}) {
    const double trial = model.dt > 0 ? 1 + factor : factor * size;
    if (!is_conditioned(shifted(model, trial), 10 * epsilon)) continue;
    if (model.dt > 0) return trial;
    double logarithms = 0;
    int count = 0;
    for (const Complex theta : eigenvalues(shift_and_invert(model, trial).A)) {
      const double ratio = std::abs(pole_of(theta, trial)) / trial;
      if (!(ratio > 1e-12 && ratio < 1e6)) continue;
      logarithms += std::log(ratio);
      ++count;
    }
    return count == 0 ? trial : odd * trial * std::exp(logarithms / count);
  }
  throw InputError("the pencil is singular: det(sE − A) = 0 for every s");
}

Realization scale_states(const StateSpace& model) {
  const Index k = model.order();
  const auto off_diagonal = [&](const Matrix& M) -> Matrix {
    Matrix sizes = M.cwiseAbs();
    sizes.diagonal().setZero();
    return sizes;
  };
  Matrix sizes = Matrix::Zero(k + 1, k + 1);
  sizes.topLeftCorner(k, k) = off_diagonal(model.A);
  if (model.E.size() > 0 && model.E.norm() > 0) {
    sizes.topLeftCorner(k, k) += off_diagonal(model.E) * (model.A.norm() / model.E.norm());
  }
  sizes.col(k).head(k) = model.B.rowwise().norm();
  sizes.row(k).head(k) = model.C.colwise().norm();
  const Vector all = balancing(sizes);
  const Vector d = all.head(k) / all(k);
  const Vector inverse_d = d.cwiseInverse();
  const auto similar = [&](const Matrix& M) -> Matrix {
    return inverse_d.asDiagonal() * M * d.asDiagonal();
  };
  return {{similar(model.A), inverse_d.asDiagonal() * model.B, model.C * d.asDiagonal(), model.D,
           model.E.size() > 0 ? similar(model.E) : Matrix(), model.dt},
          d.asDiagonal(),
          inverse_d.asDiagonal()};
}

Realization standard_form(const StateSpace& model, double horizon) {
  Realization scaled = scale_states(model);
  if (model.E.size() == 0) return scaled;

  const double shift = safe_shift(scaled.model);
  Realization inner = realize(shift_and_invert(scaled.model, shift), shift, horizon);
  // The equations were multiplied by (σE − A)⁻¹ and then by T⁻¹ = σI − A.
  if (!std::isinf(shift)) inner.Z *= shifted(inner.model, shift).transpose();
  inner.Z = scaled_solve(shifted(scaled.model, shift).transpose(), inner.Z);
  scaled.slope = inner.slope;
  const Realization last = scale_states(inner.model);
  return scaled.then(last.model, inner.Y * last.Y, inner.Z * last.Z);
}

StateSpace with_slope(const StateSpace& model, const Matrix& slope, double pole) {
  if (slope.size() == 0) return model;
  const Svd parts = svd(slope);
  const Index r = numerical_rank(parts.values, 1e-10);
  const Matrix root = parts.values.head(r).cwiseSqrt().asDiagonal();
  const Matrix left = parts.U.leftCols(r) * root;
  const Matrix right = root * parts.V.leftCols(r).transpose();
  if (std::isfinite(pole)) {
    // s/(1 + s/w) = w − w²/(s + w)
    return parallel_sum(model,
                        {-pole * identity(r), pole * right, -pole * left, pole * left * right});
  }
  // x₂ = −u and x₁ = x₂'.
  StateSpace term{identity(2 * r), Matrix::Zero(2 * r, model.inputs()),
                  Matrix::Zero(model.outputs(), 2 * r),
                  Matrix::Zero(model.outputs(), model.inputs()), Matrix::Zero(2 * r, 2 * r)};
  term.E.topRightCorner(r, r).setIdentity();
  term.B.bottomRows(r) = right;
  term.C.leftCols(r) = -left;
  return parallel_sum(model, term);
}

StateSpace parallel_sum(const StateSpace& a, const StateSpace& b) {
  const bool has_mass = a.E.size() > 0 || b.E.size() > 0;
  return {block_diagonal(a.A, b.A),
          side_by_side(a.B.transpose(), b.B.transpose()).transpose(),
          side_by_side(a.C, b.C),
          a.D + b.D,
          has_mass ? block_diagonal(mass_of(a), mass_of(b)) : Matrix(),
          a.dt};
}

StateSpace part(const StateSpace& model, const Invariant& subspace) {
  return {subspace.T,
          subspace.Z.transpose() * model.B,
          model.C * subspace.Y,
          Matrix::Zero(model.outputs(), model.inputs()),
          {},
          model.dt};
}

StateSpace dual(const StateSpace& model) {
  return {model.A.transpose(), model.C.transpose(), model.B.transpose(),
          model.D.transpose(), model.E.transpose(), model.dt};
}

}  // namespace krymor::dense
