// Dense solutions and residuals to hold the low-rank solvers against.
#pragma once

#include "dense/equations.hpp"
#include "krymor/equations.hpp"
#include "support/support.hpp"

namespace krymor::test {

using enum EquationMethod;

inline Matrix whole(const Basis& V) { return gather(V.comm(), V.local()); }
inline Matrix product(const Basis& L, const Basis& R) { return whole(L) * whole(R).transpose(); }

inline StateSpace dual_of(const StateSpace& s) {
  return {s.A.transpose(), s.C.transpose(), s.B.transpose(),
          s.D.transpose(), s.E.transpose(), s.dt};
}

/// A₁ X E₂ + E₁ X A₂ + B₁C₂, or A₁ X A₂ − E₁ X E₂ + B₁C₂.
inline Matrix sylvester_residual(const StateSpace& a, const StateSpace& b, const Matrix& X) {
  if (a.dt > 0) return a.A * X * b.A - mass(a) * X * mass(b) + a.B * b.C;
  return a.A * X * mass(b) + mass(a) * X * b.A + a.B * b.C;
}

inline Matrix dense_sylvester(const StateSpace& a, const StateSpace& b) {
  const Matrix left = dense::inverse(mass(a));
  const Matrix right = dense::inverse(mass(b));
  return dense::sylvester(left * a.A, b.A * right, left * a.B * b.C * right, dense::time_of(a.dt));
}

/// The reported residual is the true one, to three digits or to rounding level.
inline void expect_residual(const Convergence& state, double independent, double tolerance) {
  EXPECT_TRUE(state.converged);
  EXPECT_LE(independent, tolerance);
  EXPECT_NEAR(state.residual, independent, 1e-3 * independent + 2e-13);
}

/// A convection-diffusion chain with a mass matrix, whose Gramians have low rank. In discrete time,
/// its implicit Euler step.
inline StateSpace stiff_model(Index n, Index ports, bool discrete, int seed) {
  const auto band = [&](double below, double on, double above) {
    Matrix M = on * Matrix::Identity(n, n);
    M.diagonal(-1).fill(below);
    M.diagonal(1).fill(above);
    return M;
  };
  StateSpace s{band(1.1, -2.05, 0.9), random_matrix(n, ports, seed),
               random_matrix(ports, n, seed + 1), Matrix::Zero(ports, ports), band(0.1, 1, 0.2)};
  if (discrete) {
    s.A.swap(s.E);
    s.E = s.A - s.E;
    s.dt = 1;
  }
  return s;
}

}  // namespace krymor::test
