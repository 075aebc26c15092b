#include "reduce/stabilize.hpp"

#include <algorithm>

#include "analysis/poles.hpp"
#include "core/collective.hpp"
#include "core/text.hpp"

namespace krymor {
namespace {

constexpr int most_bounded_rounds = 100;

class Stabilizer {
 public:
  Stabilizer(Job& job, Process& process) : job_(job), process_(process), k_(job.order()) {}

  // Step forward until k of the poles are stable, then shift the others out (Algorithm 2).
  void grow() {
    extend_to(k_);
    dense::Spectrum unstable = unstable_poles();
    while (process_.size() - std::ssize(unstable) < k_ && process_.size() < 3 * k_ + 20 &&
           extend_to(process_.size() + 1)) {
      unstable = unstable_poles();
    }
    job_.result.extra_steps = std::max<Index>(process_.size() - k_, 0);
    remove_all(unstable);
  }

  // The remark after Algorithm 2: shift them out first, and step back to k.
  void bounded() {
    limit_ = k_;
    extend_to(k_);
    for (int round = 1; remove_all(unstable_poles()) && round < most_bounded_rounds; ++round) {
      const Index before = process_.size();
      // A restart without the steps after it is as far as a process that has ended can go.
      if (has_ended_) break;
      extend_to(k_);
      job_.result.extra_steps += process_.size() - before;
    }
  }

  void plain() { extend_to(k_); }

  void deliver() {
    report();
    const dense::Realization realized = process_.model(job_.horizon());
    auto [V, W] = process_.release();
    job_.deliver(realized, std::move(V), std::move(W));
  }

 private:
  // False if the process did not get that far.
  bool extend_to(Index size) try {
    process_.reserve(size);
    while (process_.size() < size && !has_ended_) {
      if (!job_.coarser && 4 * process_.size() >= 3 * k_ - 3)
        job_.coarser = process_.model(job_.horizon()).model;
      if (!process_.step(job_.coarser ? size : 3 * k_ / 4, limit_)) break;
      // Steps that solve nothing are quick, and asking costs a reduction.
      const bool quick = std::isinf(process_.shift()) && !job_.plant.pencil.has_mass();
      if (!quick || process_.size() % 8 == 0)
        has_ended_ = !job_.go_on({"Krylov basis", process_.size(), {}});
    }
    if (process_.is_invariant() && job_.result.unstable_removed == 0)
      job_.is_exact = has_ended_ = true;
    return process_.size() >= size;
  } catch (const Breakdown& breakdown) {
    if (process_.size() == 0) throw;
    job_.warn(breakdown.what());
    has_ended_ = broke_down_ = true;
    return false;
  }

  // As Ritz values, and without those that are to stay.
  dense::Spectrum unstable_poles() {
    dense::Spectrum values = process_.ritz_values();
    const double shift = process_.shift();
    double largest = 0;
    for (const Complex theta : values) largest = std::max(largest, std::abs(theta));
    const double zero =
        std::isinf(shift) ? -1 : std::max(dense::zero_level(values), 1 / job_.horizon());
    job_.region.uncertainty =
        std::max(job_.region.uncertainty,
                 100 * dense::epsilon * (std::isinf(shift) ? largest : std::abs(shift)));
    std::erase_if(values, [&](Complex theta) {
      return std::abs(theta) <= zero || !job_.region.is_unstable(dense::pole_of(theta, shift));
    });
    if (job_.options.keep_unstable && !values.empty()) {
      for (const Complex theta : process_.genuine(values, job_.region)) std::erase(values, theta);
    }
    broadcast(job_.comm(), values);
    return values;
  }

  // Again if need be, as a restart moves the other poles by rounding errors. False if none went.
  bool remove_all(dense::Spectrum unstable) {
    Reduction& result = job_.result;
    const Index before = result.unstable_removed;
    for (; !unstable.empty(); unstable = unstable_poles()) {
      if (2 * std::ssize(unstable) > process_.size() && process_.size() > 2)
        mostly_unstable_ = true;
      for (const Complex theta : process_.genuine(unstable, job_.region)) {
        lost_.push_back(dense::pole_of(theta, process_.shift()));
      }
      for (const Complex theta : unstable)
        result.removed_poles.push_back(dense::pole_of(theta, process_.shift()));
      const RestartKind kind = process_.remove(unstable);
      if (result.restart != RestartKind::subspace) result.restart = kind;
      result.unstable_removed += std::ssize(unstable);
      job_.is_exact = false;
    }
    return result.unstable_removed > before;
  }

  void report() {
    const Index size = process_.size();
    if (size == 0 && job_.result.unstable_removed > 0) {
      throw NumericalError(fmt::format(
          "every pole of the model is unstable: pass --keep-unstable if the plant is; {}",
          sign_hint(job_.plant)));
    }
    if (size == 0 && !job_.is_exact) {
      throw NumericalError(
          fmt::format("no Padé model of order at most {} exists at this shift: raise the order, or "
                      "use --restart grow",
                      k_));
    }
    if (!lost_.empty()) job_.warn_of_lost_poles(lost_);
    if (mostly_unstable_ && !lost_.empty())
      job_.warn("most poles are unstable: " + sign_hint(job_.plant));

    if (job_.is_exact) {
      job_.note(
          fmt::format("the Krylov space is invariant at order {}, so the model is exact", size));
    } else if (size < k_ && !job_.result.interrupted && !broke_down_) {
      job_.warn(fmt::format("only {} of the {} states asked for could be made stable", size, k_));
    } else if (size > k_ && job_.result.extra_steps == 0) {
      job_.note(fmt::format("no model of order {} exists at this shift; the next one has order {}",
                            k_, size));
    }
  }

  Job& job_;
  Process& process_;
  Index k_, limit_ = std::numeric_limits<Index>::max();
  bool has_ended_ = false, broke_down_ = false, mostly_unstable_ = false;
  dense::Spectrum lost_;  // unstable poles of the plant that were removed
};

}  // namespace

void run_stabilized(Job& job, Process& process) {
  Stabilizer stabilizer(job, process);
  switch (job.options.restart) {
    case Stabilization::grow:
      stabilizer.grow();
      break;
    case Stabilization::bounded:
      stabilizer.bounded();
      break;
    case Stabilization::none:
      stabilizer.plain();
  }
  stabilizer.deliver();
}

double expansion_point(Job& job) {
  const std::vector<Complex>& given = job.options.shifts;
  if (given.size() > 1 || (given.size() == 1 && given[0].imag() != 0)) {
    throw InputError(
        fmt::format("the method {} expands about one real shift; for several or complex ones use "
                    "the method rational",
                    name(job.result.method)));
  }
  const double steady = job.plant.steady_point();
  const double shift = given.empty() ? regular_point(job.plant) : given[0].real();
  if (given.empty() && shift != steady) {
    job.warn(fmt::format("{} is singular, so the expansion is about the shift {} instead of {}",
                         job.plant.dt > 0 ? "E − A" : "A", to_text(shift), steady));
    job.region.uncertainty = 1e-3 * (shift - steady);
  }
  job.result.shifts = {shift};
  return shift;
}

}  // namespace krymor
