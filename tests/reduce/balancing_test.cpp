// The defining property of each balancing method, on the dense path and through a projection.
#include "dense/compose.hpp"
#include "dense/equations.hpp"
#include "reduce/reduce_support.hpp"

namespace krymor::test {
namespace {

// √λ(P Q), from full Gramians.
std::vector<double> plain_hankel_values(const StateSpace& model) {
  const Matrix A = dense::solve(mass(model), model.A);
  const Matrix B = dense::solve(mass(model), model.B);
  const dense::Time time = dense::time_of(model.dt);
  const Matrix P = dense::lyapunov(A, B * B.transpose(), time);
  const Matrix Q = dense::lyapunov(A.transpose(), model.C.transpose() * model.C, time);
  std::vector<double> values;
  for (const Complex value : dense::eigenvalues(P * Q))
    values.push_back(std::sqrt(std::abs(value)));
  std::sort(values.rbegin(), values.rend());
  return values;
}

StateSpace difference(const StateSpace& a, const StateSpace& b) {
  return dense::parallel_sum(a, {b.A, b.B, -b.C, -b.D, b.E, b.dt});
}

// A + Aᵀ < 0, C = Bᵀ and D > 0; in discrete time, its bilinear image.
StateSpace passive_model(bool discrete) {
  const Matrix X = random_matrix(20, 20, 1);
  const Matrix I = dense::identity(20);
  StateSpace m{X - X.transpose() - 0.3 * X * X.transpose() - 0.1 * I, random_matrix(20, 2, 2),
               random_matrix(20, 2, 2).transpose(), 0.2 * dense::identity(2)};
  if (!discrete) return m;
  const Matrix F = dense::inverse(I - m.A);
  return {F * Matrix(I + m.A),
          std::sqrt(2) * F * m.B,
          std::sqrt(2) * m.C * F,
          m.D + m.C * Matrix(F * m.B),
          {},
          1};
}

struct PathCase {
  bool discrete;
  Index dense_limit;
};

class BothPaths : public testing::TestWithParam<PathCase> {
 protected:
  static Reduction run(const StateSpace& plant, Method method, Index order,
                       ReduceOptions options = {}) {
    options.order = order;
    options.method = method;
    options.dense_limit = GetParam().dense_limit;
    return reduce(spread(plant), options);
  }

  const StateSpace full = random_model({.n = 24,
                                        .inputs = 2,
                                        .outputs = 2,
                                        .mass = true,
                                        .feedthrough = true,
                                        .discrete = GetParam().discrete},
                                       1);
};
INSTANTIATE_TEST_SUITE_P(Balancing, BothPaths,
                         testing::Values(PathCase{false, 600}, PathCase{false, 0},
                                         PathCase{true, 600}, PathCase{true, 0}));

TEST_P(BothPaths, TruncationStaysWithinItsBound) {
  const Reduction result = run(full, Method::bt, 6);
  const std::vector<double> values = plain_hankel_values(full);
  for (int i = 0; i < 8; ++i) EXPECT_NEAR(result.hankel_singular_values[i] / values[i], 1, 1e-7);
  EXPECT_EQ(result.error.kind, GetParam().dense_limit > 0 ? ErrorKind::bound : ErrorKind::estimate);
  EXPECT_LT(plain_error(full, result.model), result.error.value);
  EXPECT_LT(result.error.value, 10 * plain_error(full, result.model));
}

TEST_P(BothPaths, SingularPerturbationKeepsTheSteadyStateGain) {
  const Complex steady = on_boundary(0, full.dt);
  const Reduction result = run(full, Method::spa, 4);
  EXPECT_LT(complex_distance(transfer(result.model, steady), transfer(full, steady)), 1e-11);
  EXPECT_LT(plain_error(full, result.model), result.error.value);
}

TEST_P(BothPaths, TheHankelNormOfTheErrorIsTheNextSingularValue) {
  const Reduction result = run(full, Method::hankel, 5);
  EXPECT_EQ(result.model.order(), 5);
  EXPECT_NEAR(plain_hankel_values(difference(full, result.model))[0] / plain_hankel_values(full)[5],
              1, 1e-6);
}

TEST_P(BothPaths, LqgTruncationKeepsTheCharacteristicValuesOfAnUnstablePlant) {
  StateSpace plant = random_model({.n = 24, .discrete = GetParam().discrete}, 2);
  plant.A.row(0).setZero();
  plant.A(0, 0) = 1.2;
  const auto values = [](const StateSpace& m) {
    const dense::Time time = dense::time_of(m.dt);
    const Matrix X =
        dense::riccati({.A = m.A, .B = m.B, .Q = m.C.transpose() * m.C, .time = time}).X;
    const Matrix Y =
        dense::riccati(
            {.A = m.A.transpose(), .B = m.C.transpose(), .Q = m.B * m.B.transpose(), .time = time})
            .X;
    dense::Spectrum squares = dense::eigenvalues(X * Y);
    std::sort(squares.begin(), squares.end(),
              [](Complex a, Complex b) { return a.real() > b.real(); });
    squares.resize(5);  // the product X Y has lost the smaller ones
    return squares;
  };
  const Reduction result = run(plant, Method::lqg, 12);
  EXPECT_FALSE(result.stable);
  EXPECT_LT(spectral_distance({1.2}, result.poles), 1e-2);
  if (plant.dt == 0) {  // in discrete time a truncation is not balanced itself
    EXPECT_LT(spectral_distance(values(result.model), values(plant)), 1e-4);
  }
}

TEST_P(BothPaths, StochasticTruncationStaysMinimumPhase) {
  const StateSpace plant = passive_model(GetParam().discrete);
  for (const Index order : {1, 3, 10}) {
    StateSpace inverse = run(plant, Method::stochastic, order).model;
    inverse.A -= inverse.B * dense::solve(inverse.D, inverse.C);
    EXPECT_TRUE(plainly_stable(inverse)) << order;
  }
  EXPECT_LT(plain_error(plant, run(plant, Method::stochastic, 14).model), 1e-3);
}

TEST_P(BothPaths, PositiveRealTruncationStaysPassive) {
  const StateSpace plant = passive_model(GetParam().discrete);
  for (const Index order : {1, 3, 10}) {
    const StateSpace reduced = run(plant, Method::positive_real, order).model;
    for (const Complex point : test_points(reduced)) {
      const ComplexMatrix H = transfer(reduced, point);
      const ComplexMatrix S = H + H.adjoint();
      EXPECT_TRUE(S(0, 0).real() > 0 && (S(0, 0) * S(1, 1)).real() > std::norm(S(0, 1)))
          << order << point;
    }
  }
  EXPECT_LT(plain_error(plant, run(plant, Method::positive_real, 14).model), 1e-3);
}

TEST_P(BothPaths, WeightsMoveTheAccuracyToWhereTheyAreLarge) {
  const auto low_error = [&](const StateSpace& reduced) {
    const Complex point = on_boundary(0.01, full.dt);
    return complex_distance(transfer(reduced, point), transfer(full, point));
  };
  StateSpace low_pass = diagonal_model({full.dt > 0 ? 0.99 : -0.01}, {0.01}, {1});
  low_pass.dt = full.dt;
  const double plain = low_error(run(full, Method::bt, 6).model);
  for (const ReduceOptions& options : {ReduceOptions{.input_weight = low_pass},
                                       {.output_weight = low_pass},
                                       {.band = {0, 0.05}}}) {
    const Reduction result = run(full, Method::weighted, 6, options);
    EXPECT_TRUE(plainly_stable(result.model));
    if (!testing::Matches(has_one_with("modified"))(result.notes)) {
      EXPECT_LT(low_error(result.model), plain / 2);
    }
  }
}

TEST_P(BothPaths, TheCrossGramianGivesBalancedTruncationForOneChannel) {
  const StateSpace channel = random_model({.n = 24, .discrete = GetParam().discrete}, 3);
  EXPECT_LT(
      plain_error(run(channel, Method::bt, 5).model, run(channel, Method::cross_gramian, 5).model),
      1e-8);
}

TEST_P(BothPaths, NormsAgreeWithTheirDefinitions) {
  const StateSpace plant = random_model({.n = 24, .inputs = 2, .discrete = GetParam().discrete}, 4);
  const Norms found = norms(spread(plant), 1e-8, GetParam().dense_limit);
  const Matrix P =
      dense::lyapunov(plant.A, plant.B * plant.B.transpose(), dense::time_of(plant.dt));
  EXPECT_NEAR(found.h2 / std::sqrt((plant.C * Matrix(P * plant.C.transpose())).trace()), 1, 1e-8);
  double peak = 0;
  for (const Complex point : test_points(plant))
    peak = std::max(peak, transfer(plant, point).norm());
  EXPECT_GT(found.h_infinity, peak * (1 - 1e-8));
  EXPECT_LT(found.h_infinity, peak * 1.02);
}

TEST(Balancing, EveryMethodTakesATolerance) {
  const StateSpace plant = passive_model(false);
  for (const Method method : {Method::bt, Method::spa, Method::hankel, Method::lqg,
                              Method::stochastic, Method::positive_real, Method::cross_gramian}) {
    const Reduction result = reduce(spread(plant), {.tolerance = 1e-2, .method = method});
    EXPECT_LT(plain_error(plant, result.model), 1e-2) << name(method);
    EXPECT_LT(result.model.order(), 16) << name(method);
  }
}

TEST(Balancing, ExplainsAnUnmetPrecondition) {
  const StateSpace plant = diagonal_model({-1, -2}, {1, 1}, {1, 1});
  EXPECT_THAT(refusal(plant, {.order = 1, .method = Method::stochastic}),
              HasSubstr("D is singular"));
  EXPECT_THAT(refusal(plant, {.order = 1, .method = Method::positive_real}), HasSubstr("D + Dᵀ"));
  EXPECT_THAT(refusal(diagonal_model({-1, -2}, {1, 1}, {1, -4}),
                      {.order = 1, .method = Method::positive_real}),
              HasSubstr("passive"));
  EXPECT_THAT(refusal(plant, {.order = 1, .method = Method::weighted}), HasSubstr("--band"));
  EXPECT_THAT(
      refusal(plant, {.method = Method::weighted, .input_weight = diagonal_model({1}, {1}, {1})}),
      HasSubstr("stable"));
  EXPECT_THAT(refusal(random_model({.inputs = 2}, 1), {.method = Method::cross_gramian}),
              HasSubstr("as many inputs"));
}

}  // namespace
}  // namespace krymor::test
