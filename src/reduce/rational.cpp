// Arnoldi, dual Arnoldi, and two-sided interpolation at given or greedily placed shifts.
#include "core/collective.hpp"
#include "core/text.hpp"
#include "krylov/rational_process.hpp"
#include "reduce/families.hpp"
#include "reduce/stabilize.hpp"

namespace krymor {
namespace {

void project_at(Job& job, const std::vector<Complex>& shifts, Sides sides) {
  RationalProcess process(job.plant, shifts, job.order(), sides);
  job.result.shifts = process.shifts();
  if (process.shifts().size() < shifts.size()) {
    job.warn(fmt::format("the order {} leaves room for only the first {} of the {} shifts",
                         job.order(), process.shifts().size(), shifts.size()));
  }
  run_stabilized(job, process);
}

// Jaimoukha and Kasenally (1997): balancing the stable model shows the modes that do nothing, and
// which ones to give up where the extra steps have left more states than were asked for.
void remove_redundant_modes(Job& job) {
  Reduction& result = job.result;
  const Index order = result.model.order();
  const Index most = result.unstable_removed > 0 ? job.order() : order;
  const auto smaller = decide(job.comm(), [&]() -> std::optional<dense::Realization> {
    if (order == 0 || job.is_improper || !is_stable(result.model)) return std::nullopt;
    const dense::Balanced balanced = dense::balance(result.model);
    const Index kept = std::min(balanced.order(), most);
    if (kept == order || !is_stable(balanced.truncate(kept).model)) return std::nullopt;
    return balanced.truncate(kept);
  });
  if (!smaller) return;
  job.deliver(*smaller, std::move(result.basis.V), std::move(result.basis.W));
  job.note(fmt::format("balancing removed {}",
                       count_of(order - result.model.order(), "redundant mode")));
}

// Interpolates the stand-in's stable part, in value and slope, at one frequency after another:
// always where the error is largest, and along the directions in which it is.
class Greedy {
 public:
  Greedy(const StandIn& s, bool start_real)
      : s_(s),
        full_(s.stable.realization.model),
        right_(full_),
        left_(dense::dual(full_)),
        V_(full_.order(), 0),
        W_(V_),
        latest_(s.stable.truncate(0)),
        start_real_(start_real) {
    for (const double frequency : s.grid) values_.push_back(right_(frequency));
    members_.push_back({latest_});
  }

  // As in Algorithm 2: on until k poles are stable, and the others go.
  Member at(Index k) {
    for (std::size_t i = 0;; ++i) {
      if (i == members_.size() && !add_shift())
        return {
            s_.stable.truncate(k), {}, {}, shifts_, {}, "the shifts span the whole minimal model"};
      if (members_[i].realization.model.order() >= k) return members_[i];
    }
  }

 private:
  bool add_shift() {
    const dense::Transfer current(latest_.model);
    std::size_t worst = 0;
    double largest = -1;
    for (std::size_t i = 0; i < values_.size(); ++i) {
      const double error = (values_[i] - current(s_.grid[i])).norm();
      if (error > largest) std::tie(worst, largest) = std::pair{i, error};
    }
    const double frequency = s_.grid[worst];
    const bool real = frequency == 0 || (start_real_ && shifts_.empty());
    const Complex shift =
        dense::to_domain(real ? Complex(frequency) : Complex(0, frequency), full_.dt);
    if (V_.cols() + (real ? 1 : 2) > full_.order()) return false;

    // Two steps of the power method find directions near enough to the singular ones.
    const ComplexMatrix error = right_.at(shift) - current.at(shift);
    const ComplexMatrix adjoint = error.adjoint();
    Index column = 0;
    error.colwise().norm().maxCoeff(&column);
    const ComplexMatrix input = adjoint * ComplexMatrix(error.col(column).normalized());
    const ComplexMatrix output = ComplexMatrix(error * input).conjugate();
    const auto extend = [&](Matrix& X, const ComplexMatrix& x) {
      X = dense::qr(dense::side_by_side(X, real ? Matrix(x.real()) : real_and_imaginary(x))).Q;
    };
    extend(V_, right_.states(shift) * input);
    extend(W_, left_.states(shift) * output);
    shifts_.push_back(shift);

    const Matrix Z = W_ * dense::inverse(Matrix(V_.transpose()) * W_);
    latest_ = s_.stable.realization.then(dense::project(full_, V_, Z), V_, Z);
    members_.push_back(stable_part({.realization = latest_, .shifts = shifts_}, s_.region));
    return true;
  }

  const StandIn& s_;
  const StateSpace& full_;
  dense::Transfer right_, left_;
  std::vector<ComplexMatrix> values_;
  Matrix V_, W_;
  dense::Realization latest_;
  bool start_real_;
  std::vector<Complex> shifts_;
  std::vector<Member> members_;
};

}  // namespace

void reduce_by_arnoldi(Job& job) {
  const bool given = job.options.shifts.size() > 1 ||
                     (job.options.shifts.size() == 1 && job.options.shifts[0].imag() != 0);
  project_at(job, given ? job.options.shifts : std::vector<Complex>{expansion_point(job)},
             Sides::one);
}

void reduce_by_dual_arnoldi(Job& job) {
  project_at(job, {expansion_point(job)}, Sides::two);
  if (job.options.restart != Stabilization::none) remove_redundant_modes(job);
}

void reduce_by_rational(Job& job) {
  if (!job.options.shifts.empty()) return project_at(job, job.options.shifts, Sides::two);
  reduce_on_reference(job, [&](const StandIn& s) {
    const Index states = job.order() - (job.options.keep_unstable ? s.kept.model.order() : 0);
    const auto greedy = std::make_shared<Greedy>(s, job.options.order && states % 2 != 0);
    return std::vector{Family{[greedy](Index k) { return greedy->at(k); }, s.stable.order()}};
  });
}

}  // namespace krymor
