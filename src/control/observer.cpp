// The Sylvester-observer equation (Datta and Saad, 1991; Algorithm 15.4.5 of Datta).
//
// That algorithm sums the partial fractions (Aᵀ − μᵢ)⁻¹cᵀ/q'(μᵢ) and runs Arnoldi's process from
// the sum. Its basis spans just those terms, so here they are orthonormalised and the process runs
// on the small matrix. X and H are the same, no power of A magnifies the errors of the solves, and
// several outputs need nothing more: the poles take them in turn.
#include <algorithm>

#include "core/collective.hpp"
#include "core/text.hpp"
#include "dense/assignment.hpp"
#include "equations/shifts.hpp"
#include "equations/solver.hpp"
#include "krymor/control.hpp"
#include "parallel/orthogonalize.hpp"

namespace krymor {
namespace {

// The terms W = V R, with Aᵀ W − Eᵀ W S = Eᵀ V T + Cᵀ L. S holds the poles on its diagonal.
struct Fractions {
  Basis V;
  Matrix R, S, T, L;
};

Index parts_of(Complex pole) { return pole.imag() == 0 ? 1 : 2; }

Fractions no_fractions(const Plant& dual, const dense::Spectrum& poles) {
  const Index k = std::ssize(poles);
  const Matrix zero = Matrix::Zero(k, k);
  Fractions f{Basis(dual.comm(), dual.B.rows()), zero, zero, zero, Matrix::Zero(dual.inputs(), k)};
  for (Index j = 0; j < k; j += parts_of(poles[j])) {
    const Index parts = parts_of(poles[j]);
    f.S.block(j, j, parts, parts) = real_form(ComplexMatrix::Constant(1, 1, poles[j]), parts);
  }
  return f;
}

[[noreturn]] void fail_to_observe(Index states, Index wanted) {
  throw InputError(fmt::format(
      "the model is not observable enough: its outputs give only {} of the {} asked for", states,
      count_of(wanted, "independent state")));
}

// Appends (Aᵀ − μEᵀ)⁻¹rhs if more than `tolerance` of it is new.
bool append_term(const Pencil& pencil, Complex pole, const BlockView& rhs, double tolerance,
                 Fractions& f) {
  const Index j = f.V.cols();
  const Matrix R = extend_orthonormal(f.V, -solve_in_parts(pencil, pole, rhs), tolerance);
  const bool is_new = f.V.cols() == j + R.cols();
  if (is_new) f.R.block(0, j, R.rows(), R.cols()) = R;
  if (!is_new) f.V.resize(j);
  return is_new;
}

// One factorisation for each pole. Where a term adds little, as for a repeated pole, the fraction
// is applied to the output's latest vector: that spans the same space, without the cancellation.
Fractions by_factorisations(const Plant& dual, const dense::Spectrum& poles) {
  Fractions f = no_fractions(dual, poles);
  std::vector<Index> latest(dual.inputs(), -1);
  Index output = -1;
  while (f.V.cols() < std::ssize(poles)) {
    const Index j = f.V.cols();
    const Complex pole = poles[j];
    if (pole.imag() == 0 && !dual.pencil.is_regular_at(pole.real())) {
      throw InputError(fmt::format(
          "the spectra overlap: the observer's pole {} is one of the model's", to_text(pole)));
    }
    for (Index tried = 0; f.V.cols() == j; ++tried) {
      if (tried == dual.inputs()) fail_to_observe(j, std::ssize(poles));
      output = (output + 1) % dual.inputs();
      const Index last = latest[output];
      if (append_term(dual.pencil, pole, dual.B.col(output), last < 0 ? 1e-10 : 0.1, f)) {
        f.L(output, j) = 1;
      } else if (last >= 0 &&
                 append_term(dual.pencil, pole, dual.pencil.E(f.V.local().col(last)), 1e-10, f)) {
        f.T(last, j) = 1;
      }
    }
    latest[output] = f.V.cols() - 1;
  }
  return f;
}

// All the shifted systems from one Arnoldi basis: they are a Sylvester equation with S.
Fractions by_arnoldi(const Plant& dual, const dense::Spectrum& poles, EquationOptions options,
                     Convergence& state) {
  Fractions f = no_fractions(dual, poles);
  const Index k = std::ssize(poles);
  std::vector<Index> outputs(k, -1);
  for (Index j = 0, turn = 0; j < k; j += parts_of(poles[j])) {
    outputs[j] = turn++ % dual.inputs();
    // A repeated pole takes the next power of its fraction.
    Index i = j - 1;
    while (i >= 0 && (outputs[i] != outputs[j] || poles[i] != poles[j])) --i;
    if (i < 0) f.L(outputs[j], j) = 1;
    if (i >= 0)
      f.S.block(i, j, parts_of(poles[j]), parts_of(poles[j]))
          .diagonal()
          .fill(std::abs(poles[j]) + 1);
  }
  // Orthonormalising the terms magnifies their errors.
  options.tolerance = std::min(options.tolerance, 1e-13);
  options.keep_unconverged = true;
  Plant continuous = dual;
  continuous.dt = 0;
  const TallSolution terms = solve_sylvester(System(continuous), -f.S, -f.L, options);
  state = terms.convergence;
  if (state.residual > 1e-6) throw NotConverged(state);
  f.R = extend_orthonormal(f.V, terms.X.local());
  if (f.V.cols() < k) {
    throw NumericalError(
        "the partial fractions are dependent: the model is not observable enough, or the poles "
        "are too many or too close for the method arnoldi");
  }
  return f;
}

// An orthogonal Q for which QᵀH Q is block Hessenberg and G Q is zero but for its last columns:
// block Arnoldi on Hᵀ from Gᵀ, in reverse order. Returns Q, QᵀH Q and G Q.
std::tuple<Matrix, Matrix, Matrix> staircase(Matrix H, Matrix G) {
  const Index k = H.rows();
  Matrix Q = Matrix::Identity(k, k);
  // The rows of G, and then each block of rows of H, are turned into the last columns still free.
  for (Index free = k, height = 0; free > 0; free -= height) {
    auto rows = free == k ? G.block(0, 0, G.rows(), k) : H.block(free, 0, height, free);
    const dense::Svd svd = dense::svd(rows);
    height = std::max<Index>(dense::numerical_rank(svd.values, 10 * dense::epsilon), 1);
    Matrix turn(free, free);
    turn << dense::complement(svd.V.leftCols(height)), svd.V.leftCols(height);
    H.leftCols(free) *= turn;
    H.topRows(free) = turn.transpose() * H.topRows(free);
    Q.leftCols(free) *= turn;
    if (free == k) G *= turn;
    rows.leftCols(free - height).setZero();
  }
  return {Q, H, G};
}

}  // namespace

Observer solve_observer(const System& system, const std::vector<Complex>& poles,
                        const EquationOptions& options) {
  const QuietErrors quiet;
  const MPI_Comm comm = system.comm();
  const Plant dual = system.plant().dual();
  const dense::Spectrum paired = dense::in_conjugate_pairs(poles);
  if (std::ssize(poles) > dual.order()) fail_to_observe(dual.order(), std::ssize(poles));
  if (options.method == EquationMethod::extended || options.method == EquationMethod::adi) {
    throw InputError("an observer is found by the method rational or arnoldi");
  }
  const EquationOptions chosen = resolve({dual, dual}, options);
  const int before = dual.pencil.solver().factorizations();
  Convergence state{.method = chosen.method, .columns = std::ssize(poles)};
  Fractions f = chosen.method == EquationMethod::arnoldi ? by_arnoldi(dual, paired, chosen, state)
                                                         : by_factorisations(dual, paired);

  // H = (R S + T) R⁻¹ and G = L R⁻¹
  const auto [Q, H, G] = decide(comm, [&] {
    const auto over_R = [&](const Matrix& M) -> Matrix {
      return dense::solve(f.R.transpose(), M.transpose()).transpose();
    };
    return staircase(over_R(f.R * f.S + f.T), over_R(f.L));
  });
  f.V.transform(Q);

  const Block constant = dual.B * G;
  const Block rest = dual.pencil.A(f.V.local()) - dual.pencil.E(f.V.local()) * H - constant;
  state.residual = column_norms(comm, rest).norm() / column_norms(comm, constant).norm();
  state.factorizations = dual.pencil.solver().factorizations() - before;
  state.failure = "the spectra of the observer and the model overlap, or the solves are inaccurate";
  conclude(state, options);
  return {std::move(f.V), H, G, state};
}

}  // namespace krymor
