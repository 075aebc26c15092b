#include "equations/krylov_space.hpp"

namespace krymor {

KrylovSpace::KrylovSpace(const Plant& plant, Index limit, EquationMethod method)
    : Space(plant, limit), method_(method), shifts_(dense::time_of(plant.dt)) {
  // The slow poles lie near 0, or near 1 in discrete time.
  if (method == EquationMethod::extended) {
    shift_ = plant.dt > 0 ? 1 : 0;
    if (!plant.pencil.is_regular_at(shift_.real())) shift_ += 1e-6 * plant.pencil.scale();
  } else {
    shift_ = plant.dt > 0 ? 2 : plant.pencil.scale();
  }
}

void KrylovSpace::start(const BlockView& F) {
  const Pencil& pencil = plant().pencil;
  Complex first = infinity;
  if (pencil.is_regular_at(infinity)) {
    last_ = extend(pencil.solve(infinity, F));
  } else {
    first = pencil.scale();
    last_ = extend(solve_near(pencil, first, F));
  }
  shifts_.record(first, last_.cols());
  if (method_ == EquationMethod::extended) inverse_ = last_;
}

void KrylovSpace::complete() {
  const Layout& layout = plant().pencil.layout();
  append(
      Matrix::Identity(layout.rows, layout.rows).middleRows(layout.first_row, layout.local_rows));
}

void KrylovSpace::step(const KrylovSpace* leader) {
  if (!can_grow()) return;
  if (method_ == EquationMethod::rational) return rational_step(leader);
  const Pencil& pencil = plant().pencil;
  // (σE − A)⁻¹E v at one end, E⁻¹A v at the other
  if (inverse_.cols() > 0) inverse_ = extend(solve_near(pencil, shift_, pencil.E(inverse_)));
  if (last_.cols() > 0) last_ = extend(pencil.solve(infinity, pencil.A(last_)));
}

void KrylovSpace::rational_step(const KrylovSpace* leader) {
  const Pencil& pencil = plant().pencil;
  const Index width = last_.cols();
  const Index before = cols();
  const bool follows = leader != nullptr && leader->can_grow();
  const bool is_new = !follows && blocks_left_ == 0;
  if (follows) shift_ = leader->shift_;
  if (is_new) shift_ = shifts_.next().value_or(shift_);

  // (σE − A)⁻¹E v; its real and imaginary parts span it and its conjugate
  const Block X = solve_near(pencil, shift_, pencil.E(last_));
  last_ = extend(X.leftCols(width));
  if (X.cols() > width) last_ = extend(X.rightCols(width));
  shifts_.record(shift_, cols() - before);
  if (is_new) blocks_left_ = blocks_per_shift(pencil, X.cols());
  blocks_left_ = follows || !can_grow() ? 0 : blocks_left_ - 1;
}

}  // namespace krymor
