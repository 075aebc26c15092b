#include "krylov/expansion.hpp"

#include "core/text.hpp"

namespace krymor {

Expansion::Expansion(const Plant& plant, double shift)
    : plant_(plant), transposed_(plant.pencil.transposed()), shift_(shift) {
  if (std::isnan(shift)) throw InputError("the shift is not a number");
  if (is_plain()) return;
  if (!plant.pencil.is_regular_at(shift)) {
    throw NumericalError(std::isinf(shift)
                             ? "the mass matrix is singular, so there is no expansion at the shift "
                               "inf: choose a finite shift"
                             : fmt::format("σE − A is singular at the shift {}, which is a pole of "
                                           "the model: choose another shift",
                                           to_text(shift)));
  }
  R_ = plant.pencil.solve(shift, plant.B);
}

void Expansion::apply(const BlockView& X, Eigen::Ref<Block> Y, bool transposed) const {
  const Event event("KrymorOperator");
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

Block Expansion::operator()(const BlockView& X, bool transposed) const {
  Block Y(X.rows(), X.cols());
  apply(X, Y, transposed);
  return Y;
}

StateSpace Expansion::projected(const Matrix& T, const BlockView& V, const BlockView& W) const {
  const MPI_Comm comm = plant_.comm();
  return {T, inner(comm, W, R()), inner(comm, plant_.Ct, V), plant_.D, {}, plant_.dt};
}

}  // namespace krymor
