#include "equations/space.hpp"

#include "model/project.hpp"
#include "parallel/orthogonalize.hpp"

namespace krymor {

Space::Space(const Plant& plant, Index limit)
    : plant_(&plant), limit_(limit), V_(plant.comm(), plant.B.rows()) {
  constexpr Index samples = 32;
  // The entries of a random block have the variance 1/3.
  theta_ = std::sqrt(3.0 / samples) * random_block(plant.pencil.layout(), samples, 11);
}

Block Space::extend(const BlockView& X) {
  const Index before = cols();
  extend_orthonormal(V_, X);
  V_.resize(std::min({cols(), limit_, V_.rows()}));
  return V_.local().rightCols(cols() - before);
}

void Space::transform(const Matrix& Y) {
  V_.resize(Y.rows());
  V_.transform(Y);
  model_ = sketch_ = {};
}

void Space::project() {
  extend_projection(*plant_, V_.local(), V_.local(), model_);
  draw();
}

void Space::draw() { extend_projection(*plant_, V_.local(), theta_, sketch_); }

Matrix sketched_residual(const Space& left, const Space& right, const Factors& X) {
  return residual(combine(left.sketch(), X.left), combine(right.sketch(), X.right));
}

Index sufficient_rank(const Space& left, const Space& right, const Factors& X, double budget) {
  const Matrix whole = sketched_residual(left, right, X);
  Index too_few = 0;
  Index enough = X.left.cols();
  while (enough - too_few > 1) {
    const Index r = (too_few + enough) / 2;
    const double change = (sketched_residual(left, right, X.leading(r)) - whole).norm();
    (change <= budget ? enough : too_few) = r;
  }
  return enough;
}

}  // namespace krymor
