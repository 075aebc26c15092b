#include "krylov/expansion.hpp"

#include <cmath>

namespace krymor {

Expansion::Expansion(const Plant& plant, double shift)
    : plant_(plant), transposed_(plant.pencil.transposed()), shift_(shift) {
  if (std::isnan(shift)) throw InputError("the shift is not a number");
  if (is_plain()) return;
  plant.pencil.require_regular_at(shift);
  R_ = plant.pencil.solve(shift, plant.B);
}

void Expansion::apply(const BlockView& X, Eigen::Ref<Block> Y, bool transposed) const {
  const Pencil& pencil = transposed ? transposed_ : plant_.pencil;
  if (is_plain()) return pencil.A(X, Y);
  const auto multiply = [&](const BlockView& in, const Eigen::Ref<Block>& out) {
    std::isinf(shift_) ? pencil.A(in, out) : pencil.E(in, out);
  };
  work_.resize(X.rows(), X.cols());
  if (transposed) {
    pencil.solve(shift_, X, work_);
    multiply(work_, Y);
  } else {
    multiply(X, work_);
    pencil.solve(shift_, work_, Y);
  }
}

void Expansion::apply_both(const BlockView& V, Eigen::Ref<Block> Y, const BlockView& W,
                           Eigen::Ref<Block> Z) const {
  const Event event("KrymorOperator");
  if (is_plain()) return plant_.pencil.A_both(V, Y, W, Z);
  apply(V, Y, false);
  apply(W, Z, true);
}

Block Expansion::operator()(const BlockView& X, bool transposed) const {
  const Event event("KrymorOperator");
  Block Y(X.rows(), X.cols());
  apply(X, Y, transposed);
  return Y;
}

}  // namespace krymor
