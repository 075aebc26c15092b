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

// The products with A and E are much of the cost, so each serves the model and the sketch, and
// symmetry saves those with the transposes.
void Space::project() {
  const Event event("KrymorProject");
  const MPI_Comm comm = plant_->comm();
  const Pencil& pencil = plant_->pencil;
  const Index old = model_.order();
  const Index k = cols();
  const bool symmetric = !pencil.is_second_order() && pencil.is_symmetric();
  const bool mass = pencil.has_mass();
  const Basis::ConstLocal V = local();
  model_.A.conservativeResize(k, k);
  model_.E.conservativeResizeLike(Matrix::Identity(k, k));
  sketch_.A.conservativeResize(theta_.cols(), k);
  sketch_.E.conservativeResize(theta_.cols(), k);

  constexpr Index widest = 32;
  Block buffer(V.rows(), std::min(widest, k - old));
  for (Index j = old; j < k; j += widest) {
    const Index count = std::min(widest, k - j);
    auto image = buffer.leftCols(count);
    for (Matrix StateSpace::*M : {&StateSpace::A, &StateSpace::E}) {
      const auto apply = [&](const Pencil& side) {
        M == &StateSpace::A ? side.A(V.middleCols(j, count), image)
                            : side.E(V.middleCols(j, count), image);
      };
      apply(pencil);
      (sketch_.*M).middleCols(j, count) = inner(comm, theta_, image);
      if (M == &StateSpace::E && !mass) continue;
      auto column = (model_.*M).block(0, j, j + count, count);
      column = inner(comm, V.leftCols(j + count), image);
      if (j == 0) continue;
      if (!symmetric) apply(pencil.transposed());
      (model_.*M).block(j, 0, count, j) =
          (symmetric ? Matrix(column.topRows(j)) : inner(comm, V.leftCols(j), image)).transpose();
    }
  }
  model_.B.conservativeResize(k, plant_->inputs());
  model_.C.conservativeResize(plant_->outputs(), k);
  model_.B.bottomRows(k - old) = inner(comm, V.rightCols(k - old), plant_->B);
  model_.C.rightCols(k - old) = inner(comm, plant_->Ct, V.rightCols(k - old));
  if (old == 0) sketch_.B = inner(comm, theta_, plant_->B);
  sketch_.C = model_.C;
  sketch_.dt = model_.dt = plant_->dt;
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
