// Lanczos steps on the convdiff3d matrix from random vectors, side by side with SLEPc's BV.
//
//   mpirun -n RANKS lanczos [-grid 100] [-steps 60] [-repeats 5] [-peer 1]
#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <fstream>

#ifdef KRYMOR_HAVE_SLEPC
#include <slepcbv.h>
#endif

#include "core/collective.hpp"
#include "krymor/krymor.hpp"
#include "model/plant.hpp"

namespace krymor {
namespace {

PetscInt setting(const char* name, PetscInt value) {
  check(PetscOptionsGetInt(nullptr, nullptr, name, &value, nullptr));
  return value;
}

double seconds(const std::function<void()>& work) {
  MPI_Barrier(PETSC_COMM_WORLD);
  const double start = MPI_Wtime();
  work();
  return maximum(PETSC_COMM_WORLD, MPI_Wtime() - start);
}

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

// A line of /proc/self/status, in bytes, summed over the ranks.
double memory(const std::string& key) {
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == key) status >> kibibytes;
  }
  return sum(PETSC_COMM_WORLD, 1024 * kibibytes);
}

double loss_of_biorthogonality(const BlockView& V, const BlockView& W) {
  return (inner(PETSC_COMM_WORLD, W, V) - Matrix::Identity(V.cols(), V.cols()))
      .lpNorm<Eigen::Infinity>();
}

#ifdef KRYMOR_HAVE_SLEPC
// Returns the time; `loss` gets max |WᵀV − I|.
double slepc_steps(const Plant& plant, PetscInt k, double& loss) {
  Mat A = plant.pencil.solver().terms()[1].matrix();
  const Index rows = plant.B.rows();
  const Basis start(plant.comm(), (Block(rows, 2) << plant.B, plant.Ct).finished());
  std::array<Handle<BV>, 2> bases;
  const double time = seconds([&] {
    for (Index side = 0; side < 2; ++side) {
      check(BVCreate(plant.comm(), bases[side].out()));
      check(BVSetSizesFromVec(bases[side], start.column(side), k + 1));
      check(BVSetFromOptions(bases[side]));
      check(BVInsertVec(bases[side], 0, start.column(side)));
    }
    check(BVBiorthonormalizeColumn(bases[0], bases[1], 0, nullptr));
    for (PetscInt j = 0; j < k; ++j) {
      check(BVMatMultColumn(bases[0], A, j));
      check(BVMatMultTransposeColumn(bases[1], A, j));
      check(BVBiorthonormalizeColumn(bases[0], bases[1], j + 1, nullptr));
    }
  });
  std::array<const double*, 2> arrays{};
  for (Index side = 0; side < 2; ++side) check(BVGetArrayRead(bases[side], &arrays[side]));
  loss = loss_of_biorthogonality(Eigen::Map<const Matrix>(arrays[0], rows, k),
                                 Eigen::Map<const Matrix>(arrays[1], rows, k));
  for (Index side = 0; side < 2; ++side) check(BVRestoreArrayRead(bases[side], &arrays[side]));
  return time;
}
#endif

void run() {
  MPI_Comm comm = PETSC_COMM_WORLD;
  const PetscInt k = setting("-steps", 60);
  const PetscInt repeats = setting("-repeats", 5);
  const bool with_peer = setting("-peer", 1) != 0;
  const auto say = [&](std::string_view label, const std::string& text) {
    if (rank_of(comm) == 0) fmt::print("{:<34}{}\n", label, text);
  };

  const Pencil pencil =
      builtin(comm, fmt::format("convdiff3d:{}", setting("-grid", 100))).plant().pencil;
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << 5;  // resets the peak
  const double before = memory("VmRSS:");
  const System system(
      make_plant(pencil, random_block(pencil.layout(), 1, 1), random_block(pencil.layout(), 1, 2)));
  const auto n = static_cast<double>(system.order());
  say("problem", fmt::format("n = {}, k = {}, ranks = {}, median of {}", system.order(), k,
                             size_of(comm), repeats));

  const Reduction result = [&] {
    Reduction whole = reduce(system, {.order = k, .shifts = {infinity}});
    whole.basis = {};
    return whole;
  }();
  const double vectors = 2 * static_cast<double>(k + result.extra_steps + 1);
  say("memory of reduce()",
      fmt::format("{:.3f} × 2(k+p+1)n doubles, p = {}",
                  (memory("VmHWM:") - before) / (8 * vectors * n), result.extra_steps));

  std::vector<double> ours, theirs, implicit, again;
  double our_loss = 0;
  double their_loss = 0;
  for (PetscInt repeat = 0; repeat < repeats; ++repeat) {
    {
      std::optional<Lanczos> lanczos;
      ours.push_back(seconds([&] { lanczos.emplace(system).extend_to(k); }));
      our_loss = loss_of_biorthogonality(lanczos->V().local().leftCols(k),
                                         lanczos->W().local().leftCols(k));
      const double size = pencil.scale();
      const auto restart = [&](RestartKind how) {
        return seconds([&] {
          lanczos->restart({size, 2 * size, {size, size}}, how);
          lanczos->extend_to(k);
        });
      };
      implicit.push_back(restart(RestartKind::hr));
      again.push_back(restart(RestartKind::explicit_start));
    }
#ifdef KRYMOR_HAVE_SLEPC
    if (with_peer) theirs.push_back(slepc_steps(system.plant(), k, their_loss));
#endif
  }
  say("krymor", fmt::format("{:.2f} s, max |WᵀV − I| = {:.1e}", median(ours), our_loss));
  if (with_peer && !theirs.empty()) {
    say("SLEPc BV", fmt::format("{:.2f} s, max |WᵀV − I| = {:.1e}", median(theirs), their_loss));
    say("SLEPc / krymor", fmt::format("{:.2f}", median(theirs) / median(ours)));
  }
  say("explicit / implicit restart",
      fmt::format("{:.2f} ({:.2f} s, {:.2f} s; 4 shifts and back to k)",
                  median(again) / median(implicit), median(again), median(implicit)));
}

}  // namespace
}  // namespace krymor

int main(int argc, char** argv) {
#ifdef KRYMOR_HAVE_SLEPC
  PetscCall(SlepcInitialize(&argc, &argv, nullptr, nullptr));
  const auto finalize = SlepcFinalize;
#else
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  const auto finalize = PetscFinalize;
#endif
  try {
    krymor::run();
  } catch (const std::exception& error) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", error.what());
  }
  return finalize();
}
