// krymor against SLEPc's LME on a Lyapunov equation, at equal residual.
//
//   lyapunov_lme [-model convdiff3d:30] [-residual 1e-8]
//
// LME's tolerance is not on the residual, so for each basis size it gets the loosest tolerance that
// reaches the residual; that search is not timed. Every time is the best of three.
#include <fmt/format.h>

#include <array>
#include <ctime>

#include "equations/equation.hpp"
#include "krymor/equations.hpp"

#ifdef KRYMOR_HAVE_SLEPC
#include <slepclme.h>

namespace {

using namespace krymor;

struct Trial {
  double wall = infinity, cpu = infinity, residual = infinity;
  Index rank = 0;
};

Trial measure(const Plant& plant, int repeats, const std::function<Basis()>& solve) {
  Trial best;
  for (int i = 0; i < repeats; ++i) {
    const double wall = MPI_Wtime();
    const std::clock_t cpu = std::clock();
    const Basis Z = solve();
    best.wall = std::min(best.wall, MPI_Wtime() - wall);
    best.cpu = std::min(best.cpu, static_cast<double>(std::clock() - cpu) / CLOCKS_PER_SEC);
    const StateSpace images = exact_images(plant, Z.local());
    best.residual = residual(images, images).norm() / constant_norm({plant});
    best.rank = Z.cols();
  }
  return best;
}

void report(const std::string& name, const Trial& trial) {
  check(PetscPrintf(PETSC_COMM_WORLD, "%s\n",
                    fmt::format("{:<28} {:7.3f} s wall {:7.3f} s CPU   residual {:.1e}   rank {}",
                                name, trial.wall, trial.cpu, trial.residual, trial.rank)
                        .c_str()));
}

Basis by_lme(const Plant& plant, PetscInt basis_size, double tolerance) {
  Block B = plant.B;
  Handle<Mat> factor;
  Handle<Mat> constant;
  Handle<LME> lme;
  check(MatCreateDense(plant.comm(), static_cast<PetscInt>(B.rows()), PETSC_DECIDE, PETSC_DECIDE,
                       static_cast<PetscInt>(B.cols()), B.data(), factor.out()));
  check(MatCreateLRC(nullptr, factor, nullptr, nullptr, constant.out()));
  check(LMECreate(plant.comm(), lme.out()));
  check(LMESetProblemType(lme, LME_LYAPUNOV));
  check(LMESetCoefficients(lme, plant.pencil.solver().terms()[1].matrix(), nullptr, nullptr,
                           nullptr));
  check(LMESetRHS(lme, constant));
  check(LMESetDimensions(lme, basis_size));
  check(LMESetTolerances(lme, tolerance, 1 + 600 / basis_size));
  check(LMESolve(lme));

  Mat X = nullptr;
  Mat Z = nullptr;
  PetscInt rank = 0;
  PetscInt lead = 0;
  const double* entries = nullptr;
  check(LMEGetSolution(lme, &X));
  check(MatLRCGetMats(X, nullptr, &Z, nullptr, nullptr));
  check(MatGetSize(Z, nullptr, &rank));
  check(MatDenseGetLDA(Z, &lead));
  check(MatDenseGetArrayRead(Z, &entries));
  Basis result(plant.comm(),
               Basis::ConstLocal(entries, B.rows(), rank, Eigen::OuterStride<>(lead)));
  check(MatDenseRestoreArrayRead(Z, &entries));
  return result;
}

void compare(const std::string& model, double wanted) {
  const Plant plant = without_outputs(builtin(PETSC_COMM_WORLD, model).plant());
  if (plant.pencil.has_mass()) throw InputError("LME takes no mass matrix");
  const auto by_krymor = [&](const char* name, EquationMethod method) {
    // A System keeps its factorisations, so each run gets a new one.
    std::vector<System> fresh;
    std::generate_n(std::back_inserter(fresh), 3, [&] { return builtin(PETSC_COMM_WORLD, model); });
    const EquationOptions options{.tolerance = wanted, .method = method};
    report(name, measure(plant, 3, [&] {
             const System system = std::move(fresh.back());
             fresh.pop_back();
             return solve_lyapunov(system, Gramian::controllability, options).Z;
           }));
  };
  by_krymor("krymor arnoldi", EquationMethod::arnoldi);
  for (const PetscInt basis_size : {15, 30, 60}) {
    double tolerance = std::min(0.1, 1e5 * wanted);
    const auto solve = [&] { return by_lme(plant, basis_size, tolerance); };
    while (tolerance > 1e-4 * wanted && measure(plant, 1, solve).residual > wanted) tolerance /= 10;
    report(fmt::format("LME ncv {} tol {:.0e}", basis_size, tolerance), measure(plant, 3, solve));
  }
  by_krymor("krymor auto", EquationMethod::automatic);
}

}  // namespace

int main(int argc, char** argv) try {
  check(SlepcInitialize(&argc, &argv, nullptr, nullptr));
  std::array<char, 64> model{"convdiff3d:30"};
  double wanted = 1e-8;
  check(PetscOptionsGetString(nullptr, nullptr, "-model", model.data(), model.size(), nullptr));
  check(PetscOptionsGetReal(nullptr, nullptr, "-residual", &wanted, nullptr));
  compare(model.data(), wanted);
  return SlepcFinalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}

#else

int main() {
  std::fputs("this benchmark needs SLEPc\n", stderr);
  return 1;
}

#endif
