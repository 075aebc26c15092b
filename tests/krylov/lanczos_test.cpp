#include "krylov/lanczos_support.hpp"

namespace krymor::test {
namespace {

TEST(Lanczos, MatchesTwiceAsManyMomentsAsItHasStates) {
  for (int seed = 0; seed < 4; ++seed) {
    for (const bool with_mass : {false, true}) {
      for (const double shift : {infinity, 0.0, 1.5}) {
        SCOPED_TRACE(testing::Message() << seed << " " << with_mass << " " << shift);
        const StateSpace full = random_model({.mass = with_mass, .feedthrough = true}, seed);
        Lanczos lanczos(spread(full), shift);
        lanczos.extend_to(6);
        expect_identities(lanczos, dense_operator(full, shift).first, 1e-10);
        expect_moments(lanczos.model(), full, shift, 12);
      }
    }
  }
}

TEST(Lanczos, IsSignSymmetricAndStaysBiorthogonalAfterRitzValuesConverge) {
  StateSpace full = random_model({.n = 120}, 5);
  full.A(0, 0) = -100;
  Lanczos lanczos(spread(full));
  lanczos.extend_to(60);
  expect_identities(lanczos, full.A, 1e-9);
  const Matrix T = lanczos.T();
  EXPECT_LT(distance(T.cwiseAbs(), T.cwiseAbs().transpose()), 1e-9);
}

TEST(Lanczos, LooksAheadWhenTheFirstMarkovParameterIsZero) {
  const System chain = builtin(world(), "chain:12");
  const StateSpace full = to_dense(chain.plant());
  Lanczos lanczos(chain);
  ASSERT_TRUE(lanczos.step());
  EXPECT_EQ(lanczos.size(), 2);
  lanczos.extend_to(6);
  expect_identities(lanczos, dense_operator(full, infinity).first, 1e-10);
  expect_moments(lanczos.model(), full, infinity, 12);
}

TEST(Lanczos, StepsOverABreakdownAtTheSecondStep) {
  const StateSpace full = diagonal_model({-1, -2, -3}, {1, 1, 1}, {5, 5, -1});
  Lanczos lanczos(spread(full));
  lanczos.extend_to(1);
  EXPECT_EQ(lanczos.size(), 1);
  lanczos.extend_to(2);
  EXPECT_EQ(lanczos.size(), 3);
  EXPECT_LT(spectral_distance({-1, -2, -3}, lanczos.ritz_values()), 1e-13);
  EXPECT_FALSE(lanczos.step());
}

TEST(Lanczos, EndsWithTheExactModelOnAnInvariantSubspace) {
  const std::vector<double> poles{-1, -2, -3, -4, -5, -6};
  const std::vector<std::tuple<std::vector<double>, std::vector<double>, Index>> cases{
      {{1, 0, 1, 0, 0, 0}, {1, 1, 1, 1, 1, 1}, 2},
      {{1, 1, 1, 1, 1, 1}, {0, 1, 1, 0, 2, 0}, 3},
      {{1, 1, 1, 1, 0, 0}, {0, 0, 1, 1, 1, 1}, 2}};
  for (const auto& [b, c, minimal] : cases) {
    const StateSpace full = diagonal_model(poles, b, c);
    Lanczos lanczos(spread(full));
    lanczos.extend_to(100);
    EXPECT_EQ(lanczos.size(), minimal);
    EXPECT_LT(complex_distance(transfer(lanczos.model(), {0, 1}), transfer(full, {0, 1})), 1e-13);
  }
}

TEST(Lanczos, NamesTheRemedyForABreakdownItCannotCure) {
  const Index n = 80;
  StateSpace line{-2 * Matrix::Identity(n, n), Vector::Unit(n, 0),
                  Vector::Unit(n, n - 1).transpose()};
  line.A.diagonal(1).setOnes();
  line.A.diagonal(-1).setOnes();
  Lanczos lanczos(spread(line));
  EXPECT_THAT(message_of<NumericalError>([&] { lanczos.extend_to(4); }), HasSubstr("--shift 0"));
  EXPECT_EQ(lanczos.size(), 0);
}

TEST(BandLanczos, MatchesTheBlockMomentsOfBothSides) {
  for (const auto& [m, p] : {std::pair{2, 2}, std::pair{2, 1}, std::pair{2, 3}}) {
    // A spurious pole beside the shift would magnify the rounding errors of the moments themselves.
    for (const double shift : {infinity, 3.0}) {
      const StateSpace full =
          random_model({.n = 40, .inputs = m, .outputs = p, .mass = true}, m + p);
      Lanczos lanczos(spread(full), shift);
      lanczos.extend_to(6);
      expect_identities(lanczos, dense_operator(full, shift).first, 1e-10);
      expect_moments(lanczos.model(), full, shift, 6 / m + 6 / p);
    }
  }
}

TEST(BandLanczos, IsExactWhenOneSideEndsDuringLookAhead) {
  // The first output sees nothing that the inputs reach.
  StateSpace full = diagonal_model({-1, -2, -3, -4}, {1, 1, 0, 0}, {0, 0, 1, 1});
  full.C = matrix({{0, 0, 1, 1}, {1, 2, 0, 0}});
  full.D = Matrix::Zero(2, 1);
  Lanczos lanczos(spread(full));
  lanczos.extend_to(4);
  EXPECT_EQ(lanczos.size(), 2);
  EXPECT_LT(complex_distance(transfer(lanczos.model(), {0, 1}), transfer(full, {0, 1})), 1e-13);
}

}  // namespace
}  // namespace krymor::test
