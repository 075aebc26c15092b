#include "analysis/invariant_subspace.hpp"

#include "support/support.hpp"

namespace krymor::test {
namespace {

// The finite poles, from the dense (E − A)⁻¹E, best first.
dense::Spectrum ranked_poles(const Plant& plant, const std::function<double(Complex)>& key) {
  const StateSpace s = to_dense(plant);
  dense::Spectrum poles;
  for (const Complex theta : dense::eigenvalues(dense::solve(mass(s) - s.A, mass(s)))) {
    if (std::abs(theta) > 1e-9) poles.push_back(1.0 - 1.0 / theta);
  }
  std::sort(poles.begin(), poles.end(), [&](Complex a, Complex b) { return key(a) < key(b); });
  return poles;
}

void expect_subspace(const Pencil& pencil, const InvariantSubspace& found, dense::Spectrum wanted,
                     Index count) {
  wanted.resize(count);
  const auto is_upper = [](Complex z) { return z.imag() > 1e-9; };
  const auto is_lower = [](Complex z) { return z.imag() < -1e-9; };
  const bool split =
      std::ranges::count_if(wanted, is_upper) != std::ranges::count_if(wanted, is_lower);
  const Index k = count + (split ? 1 : 0);
  ASSERT_EQ(found.V.cols(), k);
  EXPECT_LT(spectral_distance(wanted, found.poles), 1e-8);
  const Matrix V = gather(world(), found.V.local());
  EXPECT_LT(distance(V.transpose() * V, Matrix::Identity(k, k)), 1e-12);
  EXPECT_LT(distance(gather(world(), pencil.E(found.V.local())) * found.T,
                     gather(world(), pencil.A(found.V.local()))),
            1e-8);
}

void expect_nearest(const Plant& plant, Index count, Complex target) {
  const auto key = [&](Complex z) {
    return std::abs(Complex(z.real(), std::abs(z.imag())) - target);
  };
  expect_subspace(plant.pencil, nearest_subspace(plant.pencil, count, target),
                  ranked_poles(plant, key), count);
}

void expect_rightmost(const Plant& plant, Index count) {
  const dense::Time time = dense::time_of(plant.dt);
  expect_subspace(plant.pencil, rightmost_subspace(plant.pencil, count, time),
                  ranked_poles(plant, [&](Complex z) { return -dense::growth(z, time); }), count);
}

TEST(InvariantSubspace, OfTinyPencils) {
  for (const Index n : {1, 2, 12}) {
    const Plant plant = distribute(world(), random_model({.n = n, .mass = true}, 1));
    expect_nearest(plant, (n + 1) / 2, {-1, 0.5});
    expect_rightmost(plant.dual(), n);
  }
  const System ladder = builtin(world(), "rlc:4");
  expect_nearest(ladder.plant(), 3, 0);
  EXPECT_THAT(
      message_of<InputError>([&] { (void)nearest_subspace(ladder.plant().pencil, 9, 0.0); }),
      HasSubstr("only 8"));
}

#ifdef KRYMOR_HAVE_SLEPC

TEST(InvariantSubspace, NearRealAndComplexTargets) {
  for (const char* name : {"chain:60", "rlc:40"}) {
    SCOPED_TRACE(name);
    const System system = builtin(world(), name);
    expect_nearest(system.plant(), 5, 0);
    expect_nearest(system.plant().dual(), 4, {0, 20});
  }
}

TEST(InvariantSubspace, HoldsEveryCopyOfAMultiplePole) {
  const System system = builtin(world(), "heat2d:11");
  const InvariantSubspace found = nearest_subspace(system.plant().pencil, 6, 0.0);
  const dense::Spectrum wanted = ranked_poles(system.plant(), [](Complex z) { return -z.real(); });
  for (int i = 0; i < 6; ++i) EXPECT_LT(std::abs(found.poles[i] / wanted[i] - 1.0), 1e-9);
}

TEST(InvariantSubspace, TheTargetMayBeAPole) {
  const Pencil pencil = builtin(world(), "penzl").plant().pencil;
  expect_subspace(pencil, nearest_subspace(pencil, 3, -7.0), {-7, -6, -8}, 3);
  expect_subspace(pencil, nearest_subspace(pencil, 2, {-1, 200}), {{-1, 200}, {-1, -200}}, 2);
}

TEST(InvariantSubspace, RightmostPolesMayLieFarFromTheOrigin) {
  const Pencil pencil = builtin(world(), "penzl").plant().pencil;
  expect_subspace(pencil, rightmost_subspace(pencil, 8),
                  {-1, -2, {-1, 100}, {-1, -100}, {-1, 200}, {-1, -200}, {-1, 400}, {-1, -400}}, 8);
  for (const bool discrete : {false, true}) {
    expect_rightmost(
        distribute(world(), random_model({.n = 90, .mass = true, .discrete = discrete}, 2)), 3);
  }
}

TEST(InvariantSubspace, WorksWithIterativeSolvesAndReportsTheirFailure) {
  const ScopedOptions iterative("-krymor_pc_type jacobi -krymor_ksp_rtol 1e-12");
  expect_nearest(builtin(world(), "convdiff3d:5").plant(), 1, 0);
  const ScopedOptions starved("-krymor_pc_type jacobi -krymor_ksp_max_it 1");
  EXPECT_THAT(message_of<NumericalError>([&] {
                (void)nearest_subspace(builtin(world(), "convdiff3d:5").plant().pencil, 1, 0.0);
              }),
              HasSubstr("did not converge"));
}

#endif

}  // namespace
}  // namespace krymor::test
