// Modal truncation: the dominant modes, or those nearest a shift.
#include "analysis/grid.hpp"
#include "analysis/invariant_subspace.hpp"
#include "analysis/poles.hpp"
#include "core/collective.hpp"
#include "core/text.hpp"
#include "dense/modes.hpp"
#include "dense/transfer.hpp"
#include "model/project.hpp"
#include "reduce/job.hpp"

namespace krymor {
namespace {

struct Candidates {
  dense::Realization modes;
  Basis V, W;
};

Candidates all_modes(const Job& job) {
  const StateSpace whole = to_dense(job.plant);
  auto [V, W] = identity_bases(job.plant.pencil);
  return {decide(job.comm(), [&] { return dense::standard_form(whole, job.horizon()); }),
          std::move(V), std::move(W)};
}

// The two sides may cut a cluster of poles differently, so the outermost ones go.
void trim(InvariantSubspace& subspace, Complex target, double radius) {
  subspace.V.transform(decide(subspace.V.comm(), [&] {
    const auto is_inside = [&](Complex pole) {
      return std::min(std::abs(pole - target), std::abs(std::conj(pole) - target)) < radius;
    };
    return dense::qr(dense::split(subspace.T, dense::where(is_inside)).chosen.Y).Q;
  }));
}

Candidates nearest_modes(const Job& job, Complex target) {
  const Pencil& pencil = job.plant.pencil;
  const Index count =
      std::min((job.options.slowest_modes ? 1 : 2) * job.order() + 6, job.plant.order());
  InvariantSubspace right = nearest_subspace(pencil, count, target);
  Basis W(job.comm(), right.V.local());
  if (!pencil.is_symmetric() || pencil.is_second_order()) {
    InvariantSubspace left = nearest_subspace(pencil.transposed(), count, target);
    if (count < job.plant.order()) {
      const auto reach = [&](Complex pole) {
        return std::min(std::abs(pole - target), std::abs(std::conj(pole) - target));
      };
      const double radius =
          (1 - 1e-7) * std::min(reach(right.poles.back()), reach(left.poles.back()));
      trim(right, target, radius);
      trim(left, target, radius);
    }
    W = std::move(left.V);
  }
  const StateSpace projection = project(job.plant, right.V.local(), W.local());
  to_state_side(pencil, W);
  return {decide(job.comm(),
                 [&] {
                   const dense::Realization square = dense::regular_part(projection, infinity);
                   const dense::Realization form =
                       dense::standard_form(square.model, infinity, infinity);
                   return square.then(form.model, form.Y, form.Z);
                 }),
          std::move(right.V), std::move(W)};
}

}  // namespace

void reduce_by_modes(Job& job) {
  const ReduceOptions& options = job.options;
  const double dt = job.plant.dt;
  if (options.shifts.size() > 1 ||
      (!options.shifts.empty() && std::isinf(options.shifts[0].real()))) {
    throw InputError("the method modal takes one finite shift, near which it looks for modes");
  }
  const Complex target =
      options.shifts.empty() ? Complex(job.plant.steady_point()) : options.shifts[0];
  const bool steady_pole = regular_point(job.plant) != job.plant.steady_point();
  Candidates found =
      job.plant.order() <= options.dense_limit ? all_modes(job) : nearest_modes(job, target);

  dense::Spectrum lost;
  std::tie(job.region, lost) = decide(job.comm(), [&] {
    dense::Spectrum poles = dense::eigenvalues(found.modes.model.A);
    dense::StableRegion region = region_of(poles, dt, steady_pole);
    std::erase_if(poles,
                  [&](Complex pole) { return job.keeps_unstable() || !region.is_unstable(pole); });
    return std::pair{region, poles};
  });
  const auto score = [&](Complex pole, double residue) {
    if (job.region.is_unstable(pole) && !job.keeps_unstable()) return -infinity;
    if (!job.region.is_stable(pole)) return infinity;
    if (options.slowest_modes)
      return -std::min(std::abs(pole - target), std::abs(std::conj(pole) - target));
    // The mode's largest gain in the band.
    const Complex s = dense::to_s_plane(pole, dt);
    const double frequency = std::clamp(std::abs(s.imag()), options.band.low, options.band.high);
    return residue / std::abs(dense::to_domain({0, frequency}, dt) -
                              Complex(pole.real(), std::abs(pole.imag())));
  };
  const auto keep = [&](Index k) {
    return decide(job.comm(), [&] { return dense::keep_modes(found.modes, k, score); });
  };
  job.coarser = keep(job.order() / 2).model;
  job.deliver(keep(job.order()), std::move(found.V), std::move(found.W));

  job.result.removed_poles = lost;
  job.result.unstable_removed = std::ssize(lost);
  if (!lost.empty()) job.warn_of_lost_poles(lost);
  if (job.result.model.order() > job.order())
    job.note(fmt::format("order {} keeps a conjugate pair whole", job.result.model.order()));
}

}  // namespace krymor
