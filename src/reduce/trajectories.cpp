// POD and balanced POD (Rowley 2005) of a linear plant, from its impulse responses.
#include "analysis/poles.hpp"
#include "core/collective.hpp"
#include "core/text.hpp"
#include "model/project.hpp"
#include "parallel/streaming_svd.hpp"
#include "reduce/families.hpp"

namespace krymor {
namespace {

constexpr double decayed = 1e-7;
constexpr Index most_time_steps = 50'000;
constexpr Index most_snapshot_modes = 600;

// The state at the middle of each step of the implicit midpoint rule, times √h, sums to the exact
// Gramian whatever the steps are. So they sweep from the fastest time scale to the slowest, again
// and again, until the response has died out.
class ImpulseResponse {
 public:
  ImpulseResponse(Job& job, const Plant& plant, Mat mass)
      : job_(job),
        plant_(plant),
        Ex_(plant.B),
        start_(size(plant.B)),
        svd_(plant.pencil.layout(), mass, most_snapshot_modes, 1e-11) {}

  StreamingSvd::Result run() {
    if (plant_.dt > 0) plant_.pencil.require_regular_at(infinity);
    while (plant_.dt > 0 && goes_on()) {
      const Block x = plant_.pencil.solve(infinity, Ex_);
      Ex_ = plant_.pencil.A(x);
      record(x);
    }
    const double slowest = plant_.dt > 0 ? 0 : slowest_rate();
    for (Index per_size = 2; goes_on(); per_size *= 2) {
      for (double rate = 2.6494 * plant_.pencil.largest_scale(); rate > slowest / 4 && goes_on();
           rate /= 4)
        hold(rate, per_size);
    }
    if (left_ > decayed)
      job_.warn(fmt::format(
          "after {} time steps the impulse response had only fallen to {:.1e} of its start", steps_,
          left_));
    return svd_.result();
  }

 private:
  [[nodiscard]] double size(const Block& X) const { return column_norms(plant_.comm(), X).norm(); }
  [[nodiscard]] bool goes_on() const {
    return left_ > decayed && steps_ < most_time_steps && (steps_ == 0 || !job_.result.interrupted);
  }

  [[nodiscard]] double slowest_rate() const {
    Block X = plant_.pencil.solve(0, plant_.B);
    double rate = 1;
    for (int step = 0; step < 4 && size(X) > 0; ++step) {
      X = plant_.pencil.solve(0, plant_.pencil.E(X / size(X)));
      rate = 1 / size(X);
    }
    return rate;
  }

  // Steps of length h = 2/rate: (2/h E − A) x½ = 2/h E x₀, and x₁ = 2 x½ − x₀.
  void hold(double rate, Index count) {
    for (Index i = 0; i < count && goes_on(); ++i) {
      const Block middle = plant_.pencil.solve(rate, rate * Ex_);
      Ex_ = 2 * plant_.pencil.E(middle) - Ex_;
      const double before = left_;
      record(std::sqrt(2 / rate) * middle);
      if (i >= 1 && std::abs(left_ - before) < 1e-6 * before)
        break;  // nothing lives on this time scale
    }
  }

  void record(const Block& snapshot) {
    svd_.add(snapshot);
    left_ = size(Ex_) / start_;
    if (left_ > 1e10)
      throw NumericalError(
          "the impulse response grows: reduction from trajectories needs a stable plant; use the "
          "method auto");
    if (++steps_ % 8 == 0) job_.go_on({"time steps", steps_, {}});
  }

  Job& job_;
  const Plant& plant_;
  Block Ex_;
  double start_, left_ = 1;
  Index steps_ = 0;
  StreamingSvd svd_;
};

void require_decay(const Job& job) {
  if (job.is_improper || regular_point(job.plant) != job.plant.steady_point()) {
    throw InputError(
        fmt::format("the method {} needs an impulse response that dies out: a proper plant with no "
                    "pole at the steady state; use auto",
                    name(job.result.method)));
  }
}

// Projects on the leading columns: `order` of them, or as many as the tolerance takes.
void deliver_leading(Job& job, const Basis& V, const Basis& W, const Vector& hankel_values) {
  if (job.result.interrupted && !job.options.order) {
    job.options.order = V.cols();  // there is no time to look for the smallest
    job.result.tolerance_met = false;
  }
  const StateSpace whole = project(job.plant, V.local(), W.local());
  const auto leading = [&](Job& trial) {
    const auto model_of = [&](Index k) {
      const Matrix Y = dense::identity(V.cols()).leftCols(std::min(k, V.cols()));
      const dense::Realization form = dense::standard_form(project(whole, Y, Y));
      const Member member = stable_part({{form.model, Y * form.Y, Y * form.Z}}, trial.region);
      return std::pair{member.realization, member.removed};
    };
    const auto [realized, removed] = decide(job.comm(), [&] { return model_of(trial.order()); });
    trial.coarser = decide(job.comm(), [&] { return model_of(3 * trial.order() / 4).first.model; });
    trial.is_exact = trial.order() >= V.cols() && !job.options.order;  // no larger model to try
    trial.result.removed_poles = removed;
    trial.result.unstable_removed = std::ssize(removed);
    if (!removed.empty()) trial.result.restart = RestartKind::subspace;
    if (trial.order() > V.cols())
      trial.note(fmt::format("the trajectories span only {}", count_of(V.cols(), "direction")));
    Basis left(job.comm(), W.local());
    to_state_side(job.plant.pencil, left);
    trial.deliver(realized, Basis(job.comm(), V.local()), std::move(left));
  };
  const std::vector<std::string> warnings = std::exchange(job.result.warnings, {});
  job.options.order ? leading(job) : reduce_by_raising_order(job, leading);
  job.result.warnings.insert(job.result.warnings.begin(), warnings.begin(), warnings.end());
  job.result.hankel_singular_values.assign(hankel_values.begin(), hankel_values.end());
}

}  // namespace

void reduce_by_pod(Job& job) {
  require_decay(job);
  const Pencil& pencil = job.plant.pencil;
  const LinearMap& E = pencil.solver().terms()[0];
  const bool is_inner_product =
      !pencil.is_second_order() && pencil.is_symmetric() && pencil.is_regular_at(infinity);
  const Basis V = ImpulseResponse(job, job.plant, is_inner_product ? E.matrix() : nullptr).run().U;
  deliver_leading(job, V, V, {});
}

void reduce_by_empirical(Job& job) {
  require_decay(job);
  const Plant adjoint = job.plant.dual();
  StreamingSvd::Result P = ImpulseResponse(job, job.plant, nullptr).run();
  StreamingSvd::Result Q = ImpulseResponse(job, adjoint, nullptr).run();
  const Matrix overlap = inner(job.comm(), Q.U.local(), job.plant.pencil.E(P.U.local()));
  // The square-root method, in the coordinates of the two sets of modes.
  const auto [Y, Z, values] = decide(job.comm(), [&] {
    return dense::square_root({P.values.asDiagonal(), Q.values.asDiagonal()}, 1e-12, overlap);
  });
  P.U.transform(Y);
  Q.U.transform(Z);
  deliver_leading(job, P.U, Q.U, values);
}

}  // namespace krymor
