#include "equations/oracle.hpp"
#include "krymor/control.hpp"

namespace krymor::test {
namespace {

// Holds X and K against the dense regulator of `s`.
void expect_regulator(const StateSpace& s, const Matrix& Q, const Matrix& R,
                      const RiccatiSolution& found) {
  const dense::Time time = dense::time_of(s.dt);
  const Matrix E = mass(s);
  const Matrix constant = s.C.transpose() * Q * s.C;
  const dense::RiccatiSolution wanted = dense::riccati(
      {.A = dense::solve(E, s.A), .B = dense::solve(E, s.B), .Q = constant, .R = R, .time = time});
  const Matrix X = product(found.Z, found.Z);
  const Matrix K = whole(found.gain).transpose();
  EXPECT_LT(distance(E.transpose() * X * E, wanted.X), 1e-6);
  EXPECT_LT(distance(K, wanted.K), 1e-6);
  for (const Complex pole : dense::eigenvalues(dense::solve(E, s.A - s.B * K))) {
    EXPECT_LT(dense::growth(pole, time), 0);
  }
  const Matrix weight = s.dt > 0 ? Matrix(R + s.B.transpose() * X * s.B) : R;
  const Matrix residual = sylvester_residual(dual_of(s), s, X) - s.C.transpose() * s.C + constant -
                          K.transpose() * weight * K;
  expect_residual(found.convergence, residual.norm() / constant.norm(), 1e-8);
}

// Two of its poles are unstable.
StateSpace unstable_model(Index n, bool discrete) {
  StateSpace s = stiff_model(n, 2, discrete, 1);
  s.A.row(0) = (discrete ? 1.5 : 0.5) * s.E.row(0);
  s.A.row(n / 2) = (discrete ? -1.2 : 1.0) * s.E.row(n / 2);
  return s;
}

class Riccati : public testing::TestWithParam<EquationMethod> {};

TEST_P(Riccati, RegulatorAndFilterAgreeWithTheDenseSolution) {
  const Matrix Q = matrix({{2, 1}, {1, 3}});
  const Matrix R = matrix({{5, -1}, {-1, 0.5}});
  const EquationOptions options{.method = GetParam()};
  for (const bool discrete : {false, true}) {
    SCOPED_TRACE(discrete);
    const StateSpace s = unstable_model(60, discrete);
    expect_regulator(s, Q, R, solve_riccati(spread(s), {Gain::regulator, Q, R}, options));
    expect_regulator(dual_of(s), Q, R, solve_riccati(spread(s), {Gain::kalman, Q, R}, options));
  }
}

TEST_P(Riccati, StabilisesOscillationsAndIntegrators) {
  const Matrix one = matrix({{1}});
  const EquationOptions options{.method = GetParam()};
  const StateSpace integrator{matrix({{0, 1}, {0, 0}}), matrix({{0}, {1}}), matrix({{1, 0}})};
  const RiccatiSolution found = solve_riccati(spread(integrator), {}, options);
  EXPECT_LT(distance(whole(found.gain), matrix({{1}, {std::sqrt(2.0)}})), 1e-7);
  for (const bool discrete : {false, true}) {
    StateSpace s = random_model({.n = 16, .discrete = discrete}, 2);
    s.A = discrete ? Matrix(1.2 * s.A) : Matrix(s.A + 0.3 * Matrix::Identity(16, 16));
    expect_regulator(s, one, one, solve_riccati(spread(s), {}, options));
  }
}

TEST_P(Riccati, NamesAnUncontrollableMode) {
  StateSpace s = unstable_model(60, false);
  s.B.row(0).setZero();
  for (const bool check : {false, true}) {
    EXPECT_THAT(message_of<InputError>([&] {
                  (void)solve_riccati(spread(s), {.check_poles = check}, {.method = GetParam()});
                }),
                HasSubstr("pole 0.5 is not controllable"));
  }
}

INSTANTIATE_TEST_SUITE_P(Methods, Riccati, testing::Values(arnoldi, extended, rational, adi));

TEST(RiccatiArnoldi, RestartsWithinItsLimit) {
  const StateSpace s = stiff_model(150, 1, false, 3);
  const RiccatiSolution found =
      solve_riccati(spread(s), {.check_poles = false}, {.method = arnoldi, .max_columns = 30});
  expect_regulator(s, matrix({{1}}), matrix({{1}}), found);
  EXPECT_GT(found.convergence.restarts, 0);
}

TEST(RiccatiInput, IsChecked) {
  const System hidden = spread(diagonal_model({-1, 2, -3}, {1, 1, 1}, {1, 0, 1}));
  const auto message = [&](const RiccatiDesign& design) {
    return message_of<InputError>([&] { (void)solve_riccati(hidden, design); });
  };
  EXPECT_THAT(message({}), HasSubstr("would not move the unstable pole 2"));
  EXPECT_THAT(message({.gain = Gain::kalman}), HasSubstr("pole 2 is not observable"));
  EXPECT_THAT(message({.Q = matrix({{-1}})}), HasSubstr("semidefinite"));
  EXPECT_THAT(message({.R = matrix({{0}})}), HasSubstr("positive definite"));
  EXPECT_THAT(message({.R = Matrix::Identity(2, 2)}), HasSubstr("must be 1 × 1"));
}

}  // namespace
}  // namespace krymor::test
