#include "analysis/reference.hpp"

#include <algorithm>

#include "analysis/error.hpp"
#include "analysis/poles.hpp"

#include "core/collective.hpp"
#include "dense/hankel.hpp"
#include "dense/refined_solve.hpp"
#include "model/project.hpp"
#include "model/structure.hpp"

namespace krymor {
namespace {

constexpr std::size_t most_probes = 8;

// Rounding turns the infinite poles of a chain of index 2 into huge finite ones, unstable or not.
dense::Realization without_false_infinities(const StateSpace& model, const dense::Spectrum& poles,
                                            double horizon) {
  if (std::isfinite(horizon)) return dense::standard_form(model, horizon, horizon / 1e4);
  const double middle = dense::central_shift(poles, model.dt);
  const bool has_false =
      model.E.size() > 0 && std::any_of(poles.begin(), poles.end(), [&](Complex pole) {
        return std::abs(pole) > 1e5 * std::abs(middle) &&
               (model.dt > 0 || pole.real() > -1e-3 * std::abs(pole));
      });
  dense::Realization form = has_false && middle > 0
                                ? dense::standard_form(model, 1e5 * middle, middle)
                                : dense::standard_form(model);
  form.slope = {};
  return form;
}

// The real input direction that a difference of gains is largest in.
Vector worst_direction(const ComplexMatrix& difference) {
  return dense::svd(real_and_imaginary(difference.transpose())).U.col(0);
}

}  // namespace

dense::Realization StandIn::complete(const dense::Realization& reduced, bool with_kept) const {
  dense::Realization all = reduced;
  if (with_kept) {
    all = {dense::parallel_sum(reduced.model, kept.model), dense::side_by_side(reduced.Y, kept.Y),
           dense::side_by_side(reduced.Z, kept.Z)};
  }
  all.model = dense::with_slope(all.model, slope, slope_pole_of(band));
  return all;
}

double StandIn::rough_error(const dense::Transfer& model, double enough) const {
  double worst = 0;
  // Coarse strides first, so that a poor model fails early.
  constexpr std::size_t stride = 16;
  for (std::size_t first = 0; first < stride; ++first) {
    for (std::size_t i = first; i < grid.size(); i += stride) {
      const ComplexMatrix difference = values[i] - model(grid[i]);
      if (difference.norm() <= worst) continue;
      if (!difference.allFinite()) return infinity;
      worst = std::max(worst, dense::norm2(difference));
      if (worst > enough * gain) return relative(worst, gain);
    }
  }
  return relative(worst, gain);
}

Reference::Reference(const Plant& plant, bool is_improper, const Band& band, Index dense_limit,
                     Surrogate::Monitor monitor)
    : plant_(plant), band_(band), horizon_(is_improper ? horizon_of(band) : infinity) {
  if (plant.order() > dense_limit) {
    surrogate_ = std::make_unique<Surrogate>(plant, band, std::move(monitor));
    steady_pole_ = surrogate_->has_steady_pole();
    return;
  }
  steady_pole_ = regular_point(plant) != plant.steady_point();
  dense_ = to_dense(plant);
  const Matrix I = dense::identity(dense_.order());
  decide(plant.comm(), [&] { take_apart({dense_, I, I}, [](Complex) { return true; }); });
}

void Reference::take_apart(const dense::Realization& pencil,
                           const std::function<bool(Complex)>& is_genuine) {
  const Event event("KrymorDense");
  const double dt = plant_.dt;
  StandIn& s = stand_in_.emplace(pencil.model,
                                 std::isinf(horizon_) ? std::nullopt : std::optional(band_.high));
  const dense::Realization inner =
      without_false_infinities(pencil.model, s.whole.poles(), horizon_);
  const dense::Realization form = pencil.then(inner.model, inner.Y, inner.Z);
  const dense::Spectrum poles = dense::eigenvalues(form.model.A);

  s.region = region_of(poles, dt, steady_pole_);
  const auto [stable, others] = dense::split(
      form.model.A, dense::where([&](Complex pole) { return s.region.is_stable(pole); }));
  const dense::Realization outside = form.then(dense::part(form.model, others), others.Y, others.Z);
  const dense::Invariant genuine =
      dense::split(outside.model.A, dense::where([&](Complex pole) {
                     return !s.region.is_unstable(pole) || is_genuine(pole);
                   }))
          .chosen;
  s.kept = outside.then(dense::part(outside.model, genuine), genuine.Y, genuine.Z);
  dense::Realization inside = form.then(dense::part(form.model, stable), stable.Y, stable.Z);
  inside.model.D = form.model.D;
  s.stable = dense::balance(inside, dense::lyapunov_factors(inside.model));

  s.band = steady_pole_ ? above_steady(poles, band_, dt) : band_;
  s.grid = resonance_grid(poles, s.band, dt);
  std::vector<double> gains;
  for (const double frequency : s.grid)
    gains.push_back(dense::norm2(s.values.emplace_back(s.whole(frequency))));
  s.gain = refine_peak(s.grid, gains, [&](double w) { return dense::norm2(s.whole(w)); }).value;
  s.slope = inner.slope;
}

// The surrogate's unstable poles that the plant has too; nothing if that is all of them.
std::optional<dense::Spectrum> Reference::genuine_poles() {
  const Surrogate::Assessment& found = surrogate_->assessment();
  const auto [region, settled] = decide(plant_.comm(), [&] {
    const dense::StableRegion inside = region_of(found.poles, plant_.dt, steady_pole_);
    // A spurious pole moves when the basis changes; the firmest are probed first.
    std::vector<std::pair<double, Complex>> drifts;
    for (const Complex pole : found.poles) {
      if (pole.imag() < 0 || !inside.is_unstable(pole) || found.coarse_poles.empty()) continue;
      const Complex before = dense::matched({pole}, found.coarse_poles)[0];
      drifts.emplace_back(std::abs(before - pole) / inside.distance(pole), pole);
    }
    std::sort(drifts.begin(), drifts.end(), [](auto a, auto b) { return a.first < b.first; });
    dense::Spectrum firm;
    for (const auto& [drift, pole] : drifts) {
      if (drift < 0.5 && firm.size() < most_probes) firm.push_back(pole);
    }
    return std::pair{inside, firm};
  });
  dense::Spectrum genuine;
  for (const Complex pole : settled) {
    if (probe_.confirms(pole, region)) genuine.push_back(pole);
  }
  if (genuine.size() == most_probes) return std::nullopt;
  return genuine;
}

void Reference::refine(double tolerance) {
  if (!surrogate_) return;
  Band band = band_;
  for (int attempt = 0; attempt < 4; ++attempt) {
    surrogate_->refine(tolerance * std::pow(0.1, attempt));
    const std::optional<dense::Spectrum> genuine = genuine_poles();
    const auto is_genuine = [&](Complex pole) {
      const Complex upper(pole.real(), std::abs(pole.imag()));
      return !genuine || std::any_of(genuine->begin(), genuine->end(), [&](Complex known) {
        return std::abs(known - upper) < 0.1 * stand_in_->region.distance(known);
      });
    };
    const double lost = decide(plant_.comm(), [&] {
      const Surrogate::Assessment& found = surrogate_->assessment();
      take_apart({found.model, found.Y, found.Z}, is_genuine);
      return stand_in_->rough_error(
          dense::Transfer(stand_in_->complete(stand_in_->stable.realization).model));
    });
    if (!can_improve() || lost <= std::max({0.1 * tolerance, 10 * uncertainty(), 1e-10})) break;
    // Spurious poles outside the band carry some of the response inside it. Accuracy there ends
    // that.
    band = {band.low / 100, std::isinf(horizon_) ? band.high * 100 : band.high};
    surrogate_->set_band(band);
  }
}

std::vector<Complex> Reference::shifts() const {
  return surrogate_ ? surrogate_->shifts() : std::vector<Complex>{};
}

std::pair<ComplexMatrix, Matrix> Reference::dense_sample(double frequency) const {
  return decide(plant_.comm(), [&] {
    const ComplexMatrix X =
        dense::refined_solve(dense_, dense::to_domain({0, frequency}, dense_.dt), dense_.B);
    const ComplexMatrix H = from_parts(dense_.C * real_and_imaginary(X)) + dense_.D.cast<Complex>();
    return std::pair{H, dense::identity(dense_.inputs())};
  });
}

Reference::Verdict Reference::judge(const StateSpace& model, double tolerance, bool may_mend) {
  const Event event("KrymorError");
  const MPI_Comm comm = plant_.comm();
  std::optional<dense::Transfer> reduced;
  Verdict verdict{decide(comm, [&] {
    return dense_error(stand_in_->whole, reduced.emplace(model), stand_in_->band);
  })};
  if (surrogate_)
    verdict.error = {verdict.error.value, ErrorKind::estimate, verdict.error.frequency, 0};

  Grid places{verdict.error.frequency};
  if (surrogate_) {
    const Grid& doubts = surrogate_->assessment().doubts;
    const double cost = sample_cost(plant_);
    const std::size_t count = cost < 0.05 ? 8 : cost < 0.5 ? 3 : 1;
    std::copy_if(doubts.begin(), doubts.end(), std::back_inserter(places), [&](double w) {
      return places.size() <= count && w >= band_.low && w <= band_.high;
    });
  }
  if (surrogate_ && uncertainty() > tolerance) places.clear();  // it has failed already
  for (const double frequency : places) {
    const Vector direction = decide(
        comm, [&] { return worst_direction(stand_in_->whole(frequency) - (*reduced)(frequency)); });

    const auto sample =
        surrogate_ ? surrogate_->sample(frequency, direction, std::max(0.01 * tolerance, 1e-13))
                   : dense_sample(frequency);
    const auto [own, error] = decide(comm, [&] {
      const auto distance = [&](const dense::Transfer& H) {
        const ComplexMatrix U = sample.second.cast<Complex>();
        return relative(dense::norm2(sample.first - ComplexMatrix(H(frequency) * U)),
                        stand_in_->gain);
      };
      return std::pair{distance(stand_in_->whole), distance(*reduced)};
    });
    verdict.error.samples += surrogate_ ? 1 : 0;
    if (!(error <= verdict.error.value))
      verdict.error = {error, verdict.error.kind, frequency, verdict.error.samples};
    if (surrogate_ && may_mend && own > std::max(0.1 * tolerance, 2 * uncertainty())) {
      surrogate_->expand_at(frequency);
      verdict.mended = true;
    }
  }
  return verdict;
}

std::pair<Basis, Basis> Reference::release() {
  return surrogate_ ? surrogate_->release() : identity_bases(plant_.pencil);
}

Norms norms(const System& system, double tolerance, Index dense_limit) {
  const QuietErrors quiet;
  if (!(tolerance > 0)) throw InputError("the tolerance must be positive");
  const Feedthrough proper = extract_feedthrough(system.plant());
  if (proper.is_improper) return {.is_proper = false};
  const bool is_static = column_norms(system.comm(), proper.plant.B).isZero(0) ||
                         column_norms(system.comm(), proper.plant.Ct).isZero(0);
  if (is_static && system.order() > dense_limit)
    throw InputError("B or C is zero, so the states play no part");
  Reference reference(proper.plant, false, {}, dense_limit);
  reference.refine(tolerance);
  Norms result{.is_estimate = reference.is_projection()};
  std::tie(result.hankel_singular_values, result.unstable_poles, result.h2,
           result.h_infinity) = decide(system.comm(), [&] {
    const StandIn& s = reference.stand_in();
    const StateSpace& model = s.stable.realization.model;
    const bool stable = s.kept.model.order() == 0;
    return std::tuple{std::vector<double>(s.stable.values.begin(), s.stable.values.end()),
                      dense::eigenvalues(s.kept.model.A), stable ? dense::h2_norm(model) : infinity,
                      stable ? dense::peak_gain(model) : infinity};
  });
  return result;
}

}  // namespace krymor
