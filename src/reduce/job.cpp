#include "reduce/job.hpp"

#include "core/collective.hpp"

namespace krymor {
namespace {

// V ← V Y, with zero columns for the states that have no counterpart in the plant.
void combine_into(Basis& V, const Matrix& Y, Index order) {
  if (V.comm() == MPI_COMM_NULL || (Y.rows() == order && Y.cols() == order && Y.isIdentity(0)))
    return;
  V.transform(dense::side_by_side(Y, Matrix::Zero(Y.rows(), order - Y.cols())));
}

}  // namespace

bool Job::go_on(const Progress& progress) {
  if (result.interrupted) return false;
  if (!options.monitor && !options.stop) return true;
  bool stop = false;
  try {
    if (options.monitor) options.monitor(progress);
    stop = options.stop && options.stop();
  } catch (...) {
    defer(std::current_exception());
    static_cast<void>(sum(comm(), NAN));
  }
  result.interrupted = sum(comm(), stop ? 1 : 0) > 0;
  return !result.interrupted;
}

double Job::horizon() const { return plant.dt > 0 ? infinity : 1e4 * options.band.high; }

void Job::deliver(const dense::Realization& realized, Basis V, Basis W) {
  // Within the band, s/(1 + s/w) is s to 1 part in 10⁷.
  result.model = decide(
      comm(), [&] { return dense::with_slope(realized.model, realized.slope, 1e3 * horizon()); });
  combine_into(V, realized.Y, result.model.order());
  combine_into(W, realized.Z, result.model.order());
  result.basis = {std::move(V), std::move(W)};
}

}  // namespace krymor
