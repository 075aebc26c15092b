#include "reduce/families.hpp"

#include <algorithm>

#include "analysis/error.hpp"
#include "analysis/poles.hpp"
#include "core/collective.hpp"
#include "core/text.hpp"

namespace krymor {
namespace {

constexpr int most_attempts = 8;
constexpr double finest_accuracy = 1e-11;

struct Choice {
  Member member;  // completed
  double error = infinity;
  bool is_projection = true;
};
auto fields(Choice& c) {
  Member& m = c.member;
  return std::tie(m.realization, m.bound, m.converged, m.shifts, m.removed, m.note, c.error,
                  c.is_projection);
}

// Picks among the members of the families. All of it runs on one rank.
class Chooser {
 public:
  Chooser(const StandIn& stand_in, const Families& families, bool keep)
      : s_(stand_in), families_(families(stand_in)), keep_(keep) {}

  Choice best_of_order(Index order) {
    const Index slope_states = s_.complete(s_.stable.truncate(0), false).model.order();
    Choice best;
    for (const Family& family : families_) {
      const Index fixed =
          slope_states + (keep_ && !family.includes_kept ? s_.kept.model.order() : 0);
      if (order < fixed) {
        throw InputError(
            fmt::format("the order must be at least {}: that many states hold the plant's "
                        "unstable, marginal or improper part",
                        fixed));
      }
      keep_better(best, measure(family, std::min(order - fixed, family.largest), infinity));
    }
    return best;
  }

  Choice smallest_within(double target) {
    Choice best;
    for (const Family& family : families_) {
      const Index ceiling = best.error <= target ? best.member.realization.model.order() : -1;
      Choice found = search(family, target, ceiling);
      const bool is_smaller =
          found.error <= target && found.member.realization.model.order() < ceiling;
      if (is_smaller || (best.error > target && found.error < best.error)) best = std::move(found);
    }
    return best;
  }

 private:
  static void keep_better(Choice& best, Choice other) {
    if (other.error < best.error || best.member.realization.model.D.size() == 0)
      best = std::move(other);
  }

  // The error is exact only if it is at most `enough`.
  [[nodiscard]] Choice measure(const Family& family, Index order, double enough) const {
    Choice choice{family.at(order), infinity, family.is_projection};
    if (!family.includes_kept) choice.member = stable_part(std::move(choice.member), s_.region);
    dense::Realization& whole = choice.member.realization;
    whole = s_.complete(whole, keep_ && !family.includes_kept);
    if (choice.member.bound) {
      choice.member.bound = choice.error = relative(*choice.member.bound, s_.gain);
      return choice;
    }
    const dense::Transfer H(whole.model);
    choice.error = s_.rough_error(H, enough);
    if (choice.error <= enough) choice.error = dense_error(s_.whole, H, s_.band).value;
    return choice;
  }

  // The error does not fall steadily with the order, so each is tried. None is below σₖ₊₁.
  [[nodiscard]] Choice search(const Family& family, double target, Index ceiling) const {
    const Index largest = ceiling < 0 ? family.largest : std::min(family.largest, ceiling);
    const Index first =
        s_.band.is_everything() ? (s_.stable.values.array() > target * s_.gain).count() : 0;
    for (Index k =
             std::min(std::max<Index>(first, s_.kept.model.order() > 0 && keep_ ? 0 : 1), largest);
         k <= largest; k += family.is_slow ? 1 + k / 8 : 1) {
      if (Choice choice = measure(family, k, target); choice.error <= target) return choice;
    }
    if (ceiling >= 0) return {};
    Choice best;
    for (const Index k : {largest, largest - largest / 8, largest - largest / 4})
      keep_better(best, measure(family, k, infinity));
    return best;
  }

  const StandIn& s_;
  std::vector<Family> families_;
  bool keep_;
};

Reference make_reference(Job& job) {
  return {job.plant, job.is_improper, job.options.band, job.options.dense_limit,
          [&job](Index size, std::optional<double> error) {
            return job.go_on({"projection", size, error});
          }};
}

// What is left of the tolerance once the stand-in has had its share, and the grid its margin.
// If nothing is, there is no use in following the stand-in far beyond its own accuracy.
double target_of(double tolerance, const Reference& reference) {
  const double uncertainty = reference.uncertainty();
  return uncertainty > tolerance ? std::min(uncertainty / 10, 1e-2)
                                 : std::max(0.98 * tolerance - uncertainty, tolerance / 100);
}

void conclude(Job& job, const Reference& reference, ErrorMeasure error) {
  const double uncertainty = reference.uncertainty();
  const double tolerance = job.options.tolerance.value_or(infinity);
  job.result.tolerance_met = error.value + uncertainty <= tolerance;
  // An estimate that has converged overstates the stand-in's error by far, and is left out.
  if (!job.result.tolerance_met ||
      uncertainty > error.value + 0.1 * job.options.tolerance.value_or(0))
    error.value += uncertainty;
  job.result.error = error;
  job.is_measured = true;
  if (job.result.tolerance_met) return;
  job.warn(fmt::format(
      "the tolerance {:g} was not met: the best model found has order {} and an error of {:.2g}",
      tolerance, job.result.model.order(), error.value));
}

void describe(Job& job, const Reference& reference, Choice& choice, bool keep) {
  Reduction& result = job.result;
  dense::Spectrum kept;
  Index size = 0;
  double lowest = 0;
  std::tie(result.hankel_singular_values, kept, job.region, size, lowest) = decide(job.comm(), [&] {
    const StandIn& s = reference.stand_in();
    return std::tuple{std::vector<double>(s.stable.values.begin(), s.stable.values.end()),
                      dense::eigenvalues(s.kept.model.A), s.region, std::ssize(s.whole.poles()),
                      s.band.low};
  });
  Member& member = choice.member;
  result.converged = member.converged;
  result.shifts = member.shifts.empty() ? reference.shifts() : member.shifts;
  result.unstable_removed = std::ssize(member.removed);
  result.removed_poles = member.removed;
  if (!member.removed.empty()) result.restart = RestartKind::subspace;
  if (reference.is_projection()) {
    job.note(fmt::format("worked on a projection of order {} from {}", size,
                         count_of(std::ssize(reference.shifts()), "shift")));
  }
  if (lowest > job.options.band.low) {
    job.note(
        fmt::format("the gain is unbounded at the steady state, so the error is relative to its "
                    "peak above {:.3g} rad/s",
                    lowest));
  }
  if (!member.note.empty())
    member.converged.value_or(true) ? job.note(member.note) : job.warn(member.note);
  if (!keep && !kept.empty()) job.warn_of_lost_poles(kept);
  if (const Index order = member.realization.model.order();
      order < job.order() && member.removed.empty()) {
    job.note(fmt::format(
        "order {} holds all of the model that this method can reach in double precision", order));
  }
}

}  // namespace

Family truncations(dense::Balanced balanced) {
  const Index largest = balanced.order();
  return {[balanced = std::move(balanced)](Index k) { return Member{balanced.truncate(k)}; },
          largest};
}

Family residualizations(dense::Balanced balanced) {
  const Index largest = balanced.order();
  return {[balanced = std::move(balanced)](Index k) { return Member{balanced.residualize(k)}; },
          largest};
}

Member stable_part(Member member, const dense::StableRegion& region) {
  dense::Realization& r = member.realization;
  const auto is_stable = [&](Complex pole) { return region.is_stable(pole); };
  if (const dense::Spectrum poles = dense::eigenvalues(r.model.A);
      std::all_of(poles.begin(), poles.end(), is_stable))
    return member;
  const auto [stable, unstable] = dense::split(r.model.A, dense::where(is_stable));
  StateSpace model = dense::part(r.model, stable);
  model.D = r.model.D;
  r = r.then(model, stable.Y, stable.Z);
  member.removed = joined(member.removed, dense::eigenvalues(unstable.T));
  member.bound.reset();
  return member;
}

void reduce_on_reference(Job& job, const Families& families) {
  const std::optional<double> tolerance = job.options.tolerance;
  const bool keep = job.options.keep_unstable || job.result.method != Method::rational;
  Reference reference = make_reference(job);
  double accuracy = std::max(tolerance.value_or(1e-3), finest_accuracy);
  Choice choice;
  Reference::Verdict verdict;
  for (int attempt = 1;; ++attempt) {
    reference.refine(accuracy);
    const bool may_repeat = reference.can_improve() && attempt < most_attempts;
    choice = decide(job.comm(), [&] {
      const Event event("KrymorDense");
      Chooser chooser(reference.stand_in(), families, keep);
      return tolerance ? chooser.smallest_within(target_of(*tolerance, reference))
                       : chooser.best_of_order(job.order());
    });
    // For a given order, the stand-in has to be better than whatever error that order allows.
    if (may_repeat && !tolerance && choice.error < 10 * reference.uncertainty() &&
        accuracy > finest_accuracy) {
      accuracy = std::max(std::min(choice.error, accuracy) / 4, finest_accuracy);
      continue;
    }
    verdict =
        reference.judge(choice.member.realization.model,
                        tolerance ? accuracy : std::max(choice.error, finest_accuracy), may_repeat);
    if (!verdict.mended) break;
  }

  describe(job, reference, choice, keep);
  if (const std::optional<double> bound = choice.member.bound;
      bound && *bound >= verdict.error.value) {
    job.note(fmt::format("the error itself is about {:.2e}", verdict.error.value));
    verdict.error.value = *bound;
    if (!reference.is_projection()) verdict.error.kind = ErrorKind::bound;
  }
  auto [V, W] = choice.is_projection ? reference.release() : std::pair<Basis, Basis>();
  job.deliver(choice.member.realization, std::move(V), std::move(W));
  conclude(job, reference, verdict.error);
}

void reduce_by_raising_order(Job& job, const std::function<void(Job&)>& method) {
  const double tolerance = job.options.tolerance.value_or(0);
  Reference reference = make_reference(job);
  reference.refine(std::max(tolerance, finest_accuracy));
  const Index largest = std::min<Index>(job.plant.order(), 400);
  double least = infinity;
  const Reduction& so_far = job.result;
  for (Index order = std::min<Index>(2, largest);;
       order = std::min(order + 2 * (1 + order / 8), largest)) {
    Job trial{job.plant, job.options, job.is_improper};
    trial.options.order = order;
    trial.options.tolerance.reset();
    trial.result.method = so_far.method;
    trial.region.discrete = job.region.discrete;
    method(trial);
    const double error = decide(job.comm(), [&] {
      return dense_error(reference.stand_in().whole, dense::Transfer(trial.result.model),
                         reference.stand_in().band)
          .value;
    });
    const bool interrupted = so_far.interrupted || trial.result.interrupted;
    if (error < least || std::isinf(least)) {
      least = error;
      job.result = std::move(trial.result);
      job.region = trial.region;
    }
    job.result.interrupted = interrupted;
    if (least <= target_of(tolerance, reference) || order == largest || trial.is_exact ||
        !job.go_on({"raising the order", order, least}))
      break;
  }
  conclude(job, reference, reference.judge(job.result.model, tolerance, false).error);
}

}  // namespace krymor
