#include "equations/krylov_space.hpp"

#include "parallel/orthogonalize.hpp"

namespace krymor {

KrylovSpace::KrylovSpace(const Plant& plant, Index limit, EquationMethod method)
    : Space(plant, limit), method_(method), shifts_(dense::time_of(plant.dt)) {
  // The slow poles lie near 0, or near 1 in discrete time.
  if (method == EquationMethod::extended) {
    shift_ = plant.steady_point();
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

void KrylovSpace::complete() { append(identity_block(plant().pencil.layout())); }

void KrylovSpace::step(Index most, const KrylovSpace* leader) {
  if (!can_grow()) return;
  most = std::min(most, room());
  if (method_ == EquationMethod::rational) return rational_step(most, leader);
  const Pencil& pencil = plant().pencil;
  // (σE − A)⁻¹E v at one end, E⁻¹A v at the other
  if (inverse_.cols() > 0) inverse_ = extend(solve_near(pencil, shift_, pencil.E(inverse_)));
  if (last_.cols() == 0) return;
  const auto apply = [&](const Block& v) { return pencil.solve(infinity, pencil.A(v)); };
  continue_with(apply, apply(last_), method_ == EquationMethod::arnoldi ? most / last_.cols() : 1);
}

void KrylovSpace::rational_step(Index most, const KrylovSpace* leader) {
  const Pencil& pencil = plant().pencil;
  const Index width = last_.cols();
  const Index before = cols();
  const bool follows = leader != nullptr && leader->can_grow();
  const bool is_new = !follows && blocks_left_ == 0;
  if (follows) shift_ = leader->shift_;
  if (is_new) shift_ = shifts_.next().value_or(shift_);

  // (σE − A)⁻¹E v; its real and imaginary parts span it and its conjugate
  const auto apply = [&](const Block& v) { return solve_near(pencil, shift_, pencil.E(v)); };
  Block X = apply(last_);
  if (is_new) blocks_left_ = blocks_per_shift(pencil, X.cols());
  if (X.cols() > width) {
    extend(X.leftCols(width));
    last_ = extend(X.rightCols(width));
    --blocks_left_;
  } else {
    blocks_left_ -= continue_with(apply, X, std::min(blocks_left_, most / width));
  }
  if (follows || !can_grow()) blocks_left_ = 0;
  shifts_.record(shift_, cols() - before);
}

// Orthogonalising is bound by the reading of V, so up to `blocks` blocks are made, each orthogonal
// to the two before it, and meet V together. If that leaves too little of one, they are too
// inaccurate: only the first is taken, and batches get shorter. Returns how many were taken.
Index KrylovSpace::continue_with(const std::function<Block(const Block&)>& apply,
                                 const Block& first, Index blocks) {
  const MPI_Comm comm = plant().comm();
  const Index width = last_.cols();
  blocks = std::min({blocks, batch_, (plant().order() - cols()) / width});
  if (blocks > 1) {
    Block batch(first.rows(), (blocks + 1) * width);
    batch.leftCols(width) = last_;
    Index made = 0;
    for (Block X = first; made < blocks; ++made) {
      if (made > 0) X = apply(batch.middleCols(made * width, width));
      const auto recent = batch.leftCols((made + 1) * width).rightCols((made > 0 ? 2 : 1) * width);
      const Vector lengths = column_norms(comm, X);
      X -= recent * inner(comm, recent, X);
      const Vector rest = column_norms(comm, X);
      if (!(rest.array() > 1e-6 * lengths.array()).all()) break;
      X *= rest.cwiseInverse().asDiagonal();
      if (width > 1) X = orthonormal_basis(comm, X, 1e-6).local();
      if (X.cols() < width) break;
      batch.middleCols((made + 1) * width, width) = X;
    }
    if (made == blocks && extend_whole(batch.rightCols(blocks * width), 1e-6)) {
      last_ = local().rightCols(width);
      return blocks;
    }
    batch_ = blocks / 2;
  }
  last_ = extend(first);
  return 1;
}

}  // namespace krymor
