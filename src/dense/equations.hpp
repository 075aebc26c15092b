// Small Sylvester, Lyapunov and Riccati equations, on SLICOT. Failures are NumericalErrors.
#pragma once

#include "dense/linalg.hpp"
#include "dense/stability.hpp"

namespace krymor::dense {

enum class Time { continuous, discrete };

[[nodiscard]] inline Time time_of(double dt) { return dt > 0 ? Time::discrete : Time::continuous; }

/// Re λ, or |λ| − 1: negative for a stable pole.
[[nodiscard]] inline double growth(Complex pole, Time time) {
  return StableRegion{time == Time::discrete}.distance(pole);
}
/// The pole of largest growth; `poles` is not empty.
[[nodiscard]] Complex least_stable(const Spectrum& poles, Time time);

/// The Schur form of Aᵀ from that of A.
[[nodiscard]] Schur transposed(const Schur& A);

/// X with A X + X B + C = 0, or A X B − X + C = 0. Throws if it is not unique.
[[nodiscard]] Matrix sylvester(const Schur& A, const Schur& B, const Matrix& C, Time time);
[[nodiscard]] Matrix sylvester(const Matrix& A, const Matrix& B, const Matrix& C, Time time);

/// X with A X + X Aᵀ + Q = 0, or A X Aᵀ − X + Q = 0, for a symmetric Q. A need not be stable.
[[nodiscard]] Matrix lyapunov(const Schur& A, const Matrix& Q, Time time);
[[nodiscard]] Matrix lyapunov(const Matrix& A, const Matrix& Q, Time time);

/// A square Z for which X = Z Zᵀ solves that equation with Q = B Bᵀ (Hammarling's method).
/// Throws if A is not stable.
[[nodiscard]] Matrix lyapunov_factor(Schur A, const Matrix& B, Time time);
[[nodiscard]] Matrix lyapunov_factor(const Matrix& A, const Matrix& B, Time time);

/// Z with Z Zᵀ = X, by Cholesky's method with pivoting, which stops at a pivot that is not above
/// `tolerance` times the first. X is symmetric and, up to errors of that size, semidefinite.
[[nodiscard]] Matrix semidefinite_factor(Matrix X, double tolerance = epsilon);

/// Aᵀ X + X A + Q − Kᵀ R K = 0                with K = R⁻¹(Bᵀ X + Lᵀ), or
/// Aᵀ X A − X + Q − Kᵀ(R + Bᵀ X B) K = 0      with K = (R + Bᵀ X B)⁻¹(Bᵀ X A + Lᵀ).
/// Q and R are symmetric and may be indefinite.
struct Riccati {
  Matrix A{}, B{}, Q{};
  Matrix R{};  ///< Empty for the identity.
  Matrix L{};  ///< Empty for zero.
  Time time = Time::continuous;
};
struct RiccatiSolution {
  Matrix X, K;
  Spectrum poles;  ///< Of A − B K: all stable.
};
/// The stabilising solution, by the Schur method and Newton steps. Throws if there is none.
[[nodiscard]] RiccatiSolution riccati(const Riccati& equation);
/// The same by Newton's method alone, which is several times cheaper from a close `guess`;
/// nothing if that does not stabilise or the steps do not settle.
[[nodiscard]] std::optional<RiccatiSolution> refine(const Riccati& equation, Matrix guess);

}  // namespace krymor::dense
