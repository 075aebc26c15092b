#include "reduce/job.hpp"

#include <fmt/format.h>

#include "analysis/poles.hpp"
#include "analysis/reference.hpp"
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

void Job::warn_of_lost_poles(const dense::Spectrum& poles) {
  warn(
      fmt::format("THE PLANT ITSELF IS NOT STABLE, and the model hides it: the plant's poles at {} "
                  "were removed. Pass --keep-unstable to keep them",
                  list_poles(poles)));
}

bool Job::should_stop() {
  return was_asked_to_stop = was_asked_to_stop || (options.stop && options.stop());
}

bool Job::go_on(const Progress& progress) {
  if (result.interrupted) return false;
  if (!options.monitor && !options.stop) return true;
  bool stop = false;
  try {
    if (options.monitor) options.monitor(progress);
    stop = should_stop();
  } catch (...) {
    defer(std::current_exception());
    static_cast<void>(sum(comm(), NAN));
  }
  result.interrupted = sum(comm(), stop ? 1 : 0) > 0;
  return !result.interrupted;
}

double Job::horizon() const { return is_improper ? horizon_of(options.band) : infinity; }

void Job::deliver(const dense::Realization& realized, Basis V, Basis W) {
  const Matrix slope = is_improper ? realized.slope : Matrix();
  result.model = decide(comm(), [&] {
    return dense::with_slope(realized.model, slope, slope_pole_of(options.band));
  });
  combine_into(V, realized.Y, result.model.order());
  combine_into(W, realized.Z, result.model.order());
  result.basis = {std::move(V), std::move(W)};
}

}  // namespace krymor
