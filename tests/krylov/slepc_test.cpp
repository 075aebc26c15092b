#ifdef KRYMOR_HAVE_SLEPC
#include <slepceps.h>

#include "krymor/lanczos.hpp"
#include "support/support.hpp"

namespace krymor::test {
namespace {

dense::Spectrum two_sided_eps(const Plant& plant, PetscInt count) {
  Handle<EPS> eps;
  check(EPSCreate(world(), eps.out()));
  check(EPSSetOperators(eps, plant.pencil.solver().terms()[1].matrix(), nullptr));
  check(EPSSetProblemType(eps, EPS_NHEP));
  check(EPSSetTwoSided(eps, PETSC_TRUE));
  check(EPSSetDimensions(eps, count, 40, PETSC_DEFAULT));
  check(EPSSetTolerances(eps, 1e-12, 500));
  check(EPSSolve(eps));
  dense::Spectrum values;
  for (PetscInt i = 0; i < count; ++i) {
    double real = 0;
    double imaginary = 0;
    check(EPSGetEigenvalue(eps, i, &real, &imaginary));
    values.emplace_back(real, imaginary);
  }
  return values;
}

TEST(Lanczos, ConvergedRitzValuesAreThoseOfSlepc) {
  check(SlepcInitializeNoArguments());
  StateSpace full = random_model({.n = 150}, 2);
  full.A.topLeftCorner(4, 4) +=
      matrix({{-3, 4, 0, 0}, {-4, -3, 0, 0}, {0, 0, -6, 1}, {0, 0, 0, -4}});
  const System system = spread(full);
  Lanczos lanczos(system);
  lanczos.extend_to(40);
  EXPECT_LT(spectral_distance(two_sided_eps(system.plant(), 4), lanczos.ritz_values()), 1e-9);
  check(SlepcFinalize());
}

}  // namespace
}  // namespace krymor::test
#endif
