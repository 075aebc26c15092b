#include "equations/space.hpp"

#include "core/collective.hpp"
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

bool Space::extend_whole(const BlockView& X, double tolerance) {
  const Index before = cols();
  extend_orthonormal(V_, X, tolerance);
  if (cols() == before + X.cols()) return true;
  V_.resize(before);
  return false;
}

void Space::transform(const Matrix& Y) {
  V_.resize(Y.rows());
  V_.transform(Y);
  model_ = sketch_ = {};
}

// In an Arnoldi basis, A v lies in the span of V for all but the last block; the sketch shows it.
Index Space::settled_columns() const {
  if (plant_->pencil.has_mass()) return 0;
  return decide(plant_->comm(), [&] {
    const Index k = model_.order();
    const Matrix outside = sketch_.A.leftCols(k) - sketch_.E.leftCols(k) * model_.A;
    Index count = 0;
    while (count < k && outside.col(count).norm() <= 2e-14 * sketch_.A.col(count).norm()) ++count;
    return count;
  });
}

// The products with A and E are much of the cost, so each serves the model and the sketch.
void Space::project() {
  const MPI_Comm comm = plant_->comm();
  const Index settled = settled_columns();
  sketch_.A.conservativeResize(theta_.cols(), cols());
  sketch_.E.conservativeResize(theta_.cols(), cols());
  if (model_.order() == 0) sketch_.B = inner(comm, theta_, plant_->B);
  const auto draw = [&](Index first, const BlockView& EV, const BlockView& AV) {
    sketch_.E.middleCols(first, EV.cols()) = inner(comm, theta_, EV);
    sketch_.A.middleCols(first, AV.cols()) = inner(comm, theta_, AV);
  };
  extend_projection(*plant_, local(), local(), model_,
                    {.is_orthonormal = true, .settled = settled, .on_images = draw});
  sketch_.C = model_.C;
  sketch_.dt = plant_->dt;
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
