#include "analysis/error.hpp"

#include <algorithm>

#include "analysis/response.hpp"
#include "core/collective.hpp"
#include "core/text.hpp"

namespace krymor {
namespace {

constexpr Index default_samples = 40;

bool has_steady_pole(const Plant& plant, const Band& band) {
  return band.low == 0 && !plant.pencil.is_regular_at(plant.steady_point());
}

Grid choose_samples(const dense::Transfer& reduced, const Band& band, Index count) {
  const Grid fine = resonance_grid(reduced.poles(), band, reduced.dt());
  std::vector<double> gain;
  for (const double frequency : fine) gain.push_back(dense::norm2(reduced(frequency)));
  Grid chosen;
  for (const std::size_t i : local_maxima(gain)) {
    if (std::ssize(chosen) < (count + 2) / 3) chosen.push_back(fine[i]);
  }
  const Index spread = count - std::ssize(chosen);
  if (spread > 0) {
    const Band range = active_range(reduced.poles(), band, reduced.dt(), 3);
    // The midpoints of equal steps, which keeps clear of the expansion points at the ends.
    const Grid steps = frequencies(range, 2 * spread + 1);
    for (Index i = 0; i < spread; ++i) chosen.push_back(steps[2 * i + 1]);
  }
  return chosen;
}

}  // namespace

std::string_view name(ErrorKind kind) {
  return kind == ErrorKind::bound ? "bound" : kind == ErrorKind::estimate ? "estimate" : "sampled";
}

ErrorMeasure dense_error(const dense::Transfer& full, const dense::Transfer& reduced,
                         const Band& band) {
  const Grid grid = resonance_grid(joined(full.poles(), reduced.poles()), band, full.dt());
  std::vector<double> gains;
  std::vector<double> errors;
  for (const double frequency : grid) {
    const ComplexMatrix H = full(frequency);
    gains.push_back(dense::norm2(H));
    errors.push_back(dense::norm2(H - reduced(frequency)));
  }
  const Peak gain = refine_peak(grid, gains, [&](double w) { return dense::norm2(full(w)); });
  const Peak error =
      refine_peak(grid, errors, [&](double w) { return dense::norm2(full(w) - reduced(w)); });
  return {relative(error.value, gain.value), ErrorKind::sampled, error.frequency, std::ssize(grid)};
}

ErrorMeasure dense_error(const Plant& plant, const StateSpace& reduced, const Band& band) {
  const Event event("KrymorError");
  const StateSpace full = to_dense(plant);
  const bool steady_pole = has_steady_pole(plant, band);
  return decide(plant.comm(), [&] {
    const dense::Transfer H(full);
    return dense_error(H, dense::Transfer(reduced),
                       steady_pole ? above_steady(H.poles(), band, plant.dt) : band);
  });
}

ErrorMeasure sampled_error(const Plant& plant, const StateSpace& reduced, const Band& band,
                           Index count, const std::function<bool()>& go_on) {
  const Event event("KrymorError");
  const bool steady_pole = has_steady_pole(plant, band);
  const auto [grid, approximate] = decide(plant.comm(), [&] {
    const dense::Transfer H(reduced);
    const Grid chosen =
        choose_samples(H, steady_pole ? above_steady(H.poles(), band, plant.dt) : band, count);
    return std::pair{chosen, frequency_response(reduced, chosen)};
  });
  ErrorMeasure measure;
  double gain = 0;
  const std::vector<ComplexMatrix> exact =
      transfer_on(plant, grid, [&](Index) { return !go_on || go_on(); });
  for (std::size_t i = 0; i < exact.size(); ++i) {
    const ComplexMatrix& H = exact[i];
    gain = std::max(gain, dense::norm2(H));
    if (const double error = dense::norm2(H - approximate[i]); error >= measure.value) {
      measure.value = error;
      measure.frequency = grid[i];
    }
    ++measure.samples;
  }
  measure.value = relative(measure.value, gain);
  broadcast(plant.comm(), measure);
  return measure;
}

double sample_cost(const Plant& plant) {
  const ShiftedSolver& solver = plant.pencil.solver();
  const auto n = static_cast<double>(solver.layout().rows);
  const double entries = solver.factor_entries();
  if (!solver.is_direct() || (entries == 0 && n > 1e4)) return infinity;
  return 1e-3 + 2e-5 * n + 1e-9 * entries * entries / n;
}

ErrorMeasure compare(const System& full, const StateSpace& reduced, const CompareOptions& options) {
  const QuietErrors quiet;
  require_consistent(reduced);
  require_valid(options.band, full.dt());
  if (reduced.inputs() != full.inputs() || reduced.outputs() != full.outputs()) {
    throw InputError(
        fmt::format("the full model has {} and {}, the reduced one {} and {}; select the same ones "
                    "(--inputs, --outputs)",
                    count_of(full.inputs(), "input"), count_of(full.outputs(), "output"),
                    reduced.inputs(), reduced.outputs()));
  }
  if (std::abs(reduced.dt - full.dt()) > 1e-12 * full.dt()) {
    throw InputError(
        fmt::format("the full model has the time step {} and the reduced one {}, where 0 means "
                    "continuous time (--dt)",
                    full.dt(), reduced.dt));
  }
  if (options.samples.value_or(1) < 1) throw InputError("the number of samples must be at least 1");
  if (!options.samples && full.order() <= default_dense_limit) {
    return dense_error(full.plant(), reduced, options.band);
  }
  return sampled_error(full.plant(), reduced, options.band,
                       options.samples.value_or(default_samples));
}

}  // namespace krymor
