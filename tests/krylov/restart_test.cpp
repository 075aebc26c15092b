#include "krylov/lanczos_support.hpp"
#include "krymor/io.hpp"

namespace krymor::test {
namespace {

// ψ(Op), for shifts that list one of each conjugate pair.
Matrix polynomial(const Matrix& Op, const dense::Spectrum& shifts) {
  const Matrix I = Matrix::Identity(Op.rows(), Op.rows());
  Matrix psi = I;
  for (const Complex mu : shifts) {
    const Matrix factor = Op - mu.real() * I;
    psi = psi * (mu.imag() == 0 ? factor : Matrix(factor * factor + mu.imag() * mu.imag() * I));
  }
  return psi;
}

double sine_between(const Vector& a, const Vector& b) {
  return (a - b * (b.dot(a) / b.dot(b))).norm() / a.norm();
}

// Lemma 3: c ψ Opⁱ ψ b = c ψ V Tⁱ Wᵀ ψ b for i < 2k.
void expect_modified_moments(const Lanczos& lanczos, const Matrix& Op, const Matrix& b,
                             const Matrix& c) {
  const Index k = lanczos.size();
  const Matrix V = gather(world(), lanczos.V().local().leftCols(k));
  const Matrix W = gather(world(), lanczos.W().local().leftCols(k));
  Matrix full = b;
  Matrix reduced = W.transpose() * b;
  for (Index i = 0; i < 2 * k; ++i) {
    EXPECT_LT((c * (full - V * reduced)).norm(), 1e-8 * c.norm() * full.norm()) << "moment " << i;
    full = Op * full;
    reduced = lanczos.T() * reduced;
  }
}

class Restart : public testing::TestWithParam<RestartKind> {};

TEST_P(Restart, GivesTheFactorisationOfTheFilteredVectorsAndGoesOn) {
  for (int seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    const double shift = seed % 2 == 0 ? infinity : 1;
    const StateSpace full = random_model({.mass = seed % 4 > 1}, seed);
    const auto [Op, R] = dense_operator(full, shift);
    const Vector draw = random_matrix(4, 1, seed);
    const dense::Spectrum shifts{2 + draw(0), {1 + draw(1), 1.5 + draw(2)}, draw(3) - 4};
    const Matrix psi = polynomial(Op, shifts);

    Lanczos lanczos(spread(full), shift);
    lanczos.extend_to(10);
    EXPECT_EQ(lanczos.restart(shifts, GetParam()), GetParam());
    ASSERT_EQ(lanczos.size(), 6);
    if (GetParam() != RestartKind::subspace) {
      EXPECT_LT(sine_between(gather(world(), lanczos.V().local().col(0)), psi * R), 1e-9);
      EXPECT_LT(
          sine_between(gather(world(), lanczos.W().local().col(0)), (full.C * psi).transpose()),
          1e-9);
    }
    for (const Index size : {6, 10}) {
      lanczos.extend_to(size);
      expect_identities(lanczos, Op, 1e-8);
      expect_modified_moments(lanczos, Op, psi * R, full.C * psi);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(EveryKind, Restart,
                         testing::Values(RestartKind::hr, RestartKind::lr, RestartKind::subspace,
                                         RestartKind::explicit_start));

// Restarts with the unstable Ritz values; returns how far the stable ones moved.
double drift(Lanczos& lanczos, RestartKind how, RestartKind expected, Index unstable_count) {
  dense::Spectrum stable;
  dense::Spectrum unstable;
  for (const Complex value : lanczos.ritz_values())
    (value.real() < 0 ? stable : unstable).push_back(value);
  EXPECT_EQ(std::ssize(unstable), unstable_count);
  EXPECT_EQ(lanczos.restart(unstable, how), expected);
  EXPECT_EQ(lanczos.size(), std::ssize(stable));
  return spectral_distance(stable, lanczos.ritz_values());
}

TEST(ExactShifts, HrKeepsTheStablePolesOfTheStiffExampleAndAnExplicitRestartDoesNot) {
  const System stiff = builtin(world(), "stiff20");
  Lanczos implicit(stiff);
  implicit.extend_to(5);
  EXPECT_LT(spectral_distance(
                {-2e6, -22.667176298187, 0.49846922976659, {14.154349517322, 39.455207028072}},
                implicit.ritz_values()),
            1e-3);
  EXPECT_LT(drift(implicit, RestartKind::hr, RestartKind::hr, 3), 1e-7);

  Lanczos again(stiff);
  again.extend_to(5);
  dense::Spectrum unstable = again.ritz_values();
  std::erase_if(unstable, [](Complex value) { return value.real() < 0; });
  again.restart(unstable, RestartKind::explicit_start);
  EXPECT_GT(spectral_distance(implicit.ritz_values(), again.ritz_values()), 1e-4);
}

TEST_F(WithData, HrRemovesTheUnstablePolesOfTheRandomModel) {
  Lanczos lanczos(read(world(), data_file("slicot/random.mat")).system);
  lanczos.extend_to(20);
  EXPECT_LT(drift(lanczos, RestartKind::hr, RestartKind::hr, 4), 1e-7);
}

TEST(Fallback, TakesOverAfterLookAhead) {
  const System chain = builtin(world(), "chain:12");
  const StateSpace full = to_dense(chain.plant());
  const auto [Op, R] = dense_operator(full, infinity);
  Lanczos lanczos(chain);
  lanczos.extend_to(8);
  const dense::Spectrum shifts{{3, 5}};
  EXPECT_EQ(lanczos.restart(shifts), RestartKind::subspace);
  lanczos.extend_to(8);
  expect_identities(lanczos, Op, 1e-8);
  expect_modified_moments(lanczos, Op, polynomial(Op, shifts) * R, full.C * polynomial(Op, shifts));
}

TEST(Fallback, TakesOverWhenAHyperbolicRotationDoesNotExist) {
  // c (A − μ)² b = 0 for μ = −2, so the filtered process breaks down at its first step (Theorem 3).
  const StateSpace full = diagonal_model({-1, -3, -4, -5, -7}, {1, 1, 1, 1, 1}, {3, 9, 1, 1, -1});
  Lanczos lanczos(spread(full));
  lanczos.extend_to(3);
  EXPECT_EQ(lanczos.restart({-2}), RestartKind::subspace);
  expect_identities(lanczos, full.A, 1e-10);
  expect_modified_moments(lanczos, full.A, polynomial(full.A, {-2}) * full.B,
                          full.C * polynomial(full.A, {-2}));
}

TEST(ExactShifts, WorkOnBandLanczos) {
  const StateSpace full = random_model({.inputs = 2, .outputs = 3}, 1);
  Lanczos lanczos(spread(full));
  lanczos.extend_to(9);
  const dense::Spectrum before = lanczos.ritz_values();
  EXPECT_THROW(lanczos.restart({1.0}), InputError);
  EXPECT_EQ(lanczos.restart({before[0]}), RestartKind::subspace);
  EXPECT_LT(spectral_distance(lanczos.ritz_values(), before), 1e-10);
  lanczos.extend_to(12);
  expect_identities(lanczos, full.A, 1e-9);
}

TEST(BadShifts, AreRefusedAndLeaveTheFactorisationWhole) {
  const StateSpace full = random_model({}, 1);
  Lanczos lanczos(spread(full));
  lanczos.extend_to(2);
  EXPECT_THAT(message_of<InputError>([&] { lanczos.restart({1, 2, 3}); }), HasSubstr("too many"));
  EXPECT_THAT(message_of<InputError>([&] { lanczos.restart({infinity}); }), HasSubstr("finite"));
  expect_identities(lanczos, full.A, 1e-12);
}

}  // namespace
}  // namespace krymor::test
