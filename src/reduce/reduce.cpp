// Checks the options, runs the method, and says how good its model is.
#include "krymor/reduce.hpp"

#include <algorithm>
#include <array>

#include "analysis/error.hpp"
#include "analysis/poles.hpp"
#include "core/collective.hpp"
#include "core/text.hpp"
#include "reduce/job.hpp"

namespace krymor {
namespace {

struct Entry {
  Method method;
  std::string_view name;
  void (*run)(Job&);
};

constexpr std::array entries{
    Entry{Method::lanczos, "lanczos", reduce_by_lanczos},
};

const Entry& entry_of(Method method) {
  return *std::find_if(entries.begin(), entries.end(),
                       [&](const Entry& e) { return e.method == method; });
}

ReduceOptions checked(ReduceOptions options, const Plant& plant) {
  if (options.order.value_or(0) < 1) throw InputError("the order must be at least 1");
  require_valid(options.band, plant.dt);
  if (column_norms(plant.comm(), plant.B).isZero(0))
    throw InputError("B is zero: the inputs reach no state, so there is nothing to reduce");
  if (column_norms(plant.comm(), plant.Ct).isZero(0))
    throw InputError("C is zero: the outputs see no state, so there is nothing to reduce");
  return options;
}

// Against the full model as far as that is cheap beside the reduction itself.
ErrorMeasure measure_error(Job& job) {
  const ReduceOptions& options = job.options;
  const StateSpace& model = job.result.model;
  if (!options.error_samples && job.plant.order() <= options.dense_limit) {
    return dense_error(job.plant, model, options.band);
  }
  constexpr double budget = 4;
  const double cost = sample_cost(job.plant);
  const Index affordable = cost > budget ? 0 : std::clamp<Index>(std::lround(budget / cost), 4, 60);
  if (const Index count = options.error_samples.value_or(affordable);
      count > 0 && !job.result.interrupted) {
    return sampled_error(job.plant, model, options.band, count, [&] {
      return job.go_on({"measuring the error", model.order(), {}});
    });
  }
  if (job.is_exact) return {0, ErrorKind::estimate};
  job.note(
      "the error is the distance from a smaller model of the same kind; `compare` measures it");
  return decide(job.comm(), [&] {
    const ErrorMeasure gap =
        dense_error(dense::Transfer(model), dense::Transfer(job.coarser.value()), options.band);
    return ErrorMeasure{gap.value, ErrorKind::estimate, gap.frequency};
  });
}

void judge_stability(Job& job) {
  Reduction& result = job.result;
  dense::Spectrum unstable;
  dense::Spectrum marginal;
  std::tie(result.poles, unstable, marginal) = decide(job.comm(), [&] {
    require_consistent(result.model);
    const dense::Spectrum all = poles(result.model);
    for (const Complex pole : all) {
      if (!job.region.is_stable(pole))
        (job.region.is_unstable(pole) ? unstable : marginal).push_back(pole);
    }
    return std::tuple{all, unstable, marginal};
  });
  result.stable = unstable.empty() && marginal.empty();
  if (!marginal.empty()) {
    job.warn(fmt::format("the model keeps {} on the stability boundary: {}",
                         count_of(std::ssize(marginal), "pole"), list_poles(marginal)));
  }
  if (unstable.empty()) return;
  const bool plain = job.options.restart == Stabilization::none;
  job.warn(fmt::format("the model is unstable: it {} at {}{}",
                       plain ? "has poles" : "keeps the plant's poles", list_poles(unstable),
                       plain ? "; --restart grow removes them" : ""));
  if (2 * unstable.size() > result.poles.size() && unstable.size() > 2)
    job.warn("most poles are unstable: " + sign_hint(job.plant));
}

}  // namespace

std::string_view name(Method method) { return entry_of(method).name; }

std::string_view name(RestartKind kind) {
  constexpr std::array names{"none", "hr", "subspace", "lr", "explicit"};
  return names.at(static_cast<std::size_t>(kind));
}

std::vector<Method> methods() {
  std::vector<Method> all(entries.size());
  std::transform(entries.begin(), entries.end(), all.begin(), std::mem_fn(&Entry::method));
  return all;
}

Reduction reduce(const System& system, const ReduceOptions& options) {
  const QuietErrors quiet;
  const Event event("KrymorReduce");
  const Plant& plant = system.plant();
  const int factorizations = plant.pencil.solver().factorizations();
  Job job{plant, checked(options, plant)};
  job.region.discrete = plant.dt > 0;
  job.result.method = options.method.value_or(Method::lanczos);
  if (job.order() > plant.order()) {
    job.warn(fmt::format("the order {} is above the {} of the full model", job.order(),
                         count_of(plant.order(), "state")));
    job.options.order = plant.order();
  }
  entry_of(job.result.method).run(job);
  judge_stability(job);
  job.result.error = measure_error(job);
  job.result.factorizations = plant.pencil.solver().factorizations() - factorizations;
  return std::move(job.result);
}

}  // namespace krymor
