#include "parallel/packages.hpp"

#include "core/collective.hpp"

namespace krymor {
namespace {

constexpr double most_entries_on_one_rank = 2e6;
constexpr double most_entries_as_fallback = 2e7;

struct Sparsity {
  explicit Sparsity(Mat F) {
    PetscInt block = 1;
    MatInfo info{};
    check(MatGetSize(F, &rows, nullptr));
    check(MatGetBlockSize(F, &block));
    check(MatGetInfo(F, MAT_GLOBAL_SUM, &info));
    entries = info.nz_used;
    per_row = entries / static_cast<double>(rows) / static_cast<double>(block);
  }

  // Circuits, chains and small matrices have tiny fronts, on which MUMPS is all overhead.
  [[nodiscard]] bool suits_klu() const {
    return per_row <= 4 || (per_row <= 6 && rows <= 30'000) || rows <= 300;
  }

  PetscInt rows = 0;
  double entries, per_row;
};

bool is_available(Mat F, const std::string& package, MatFactorType type) {
  PetscBool available = PETSC_FALSE;
  check(MatGetFactorAvailable(F, package.c_str(), type, &available));
  return available == PETSC_TRUE;
}

}  // namespace

std::string choose_package(Mat F, MatFactorType type, bool maybe_definite) {
  for (std::string package : {MATSOLVERCHOLMOD, MATSOLVERKLU, MATSOLVERMUMPS, MATSOLVERSUPERLU_DIST,
                              MATSOLVERUMFPACK, MATSOLVERSUPERLU, MATSOLVERPETSC}) {
    const bool pivots = package != MATSOLVERCHOLMOD && package != MATSOLVERPETSC;
    if (type == MAT_FACTOR_CHOLESKY && !pivots && !maybe_definite) continue;
    if (is_available(F, package, type) && (package != MATSOLVERKLU || Sparsity(F).suits_klu()))
      return package;
  }
  return {};
}

bool suits_one_rank(Mat F, bool maybe_definite) {
  const Sparsity size(F);
  if (choose_package(F, MAT_FACTOR_LU, false).empty())
    return size.entries <= most_entries_as_fallback;
  // CHOLMOD solves five times as fast as MUMPS, which a few ranks cannot make up for.
  const bool few_ranks = maybe_definite && size_of(comm_of(F)) <= 4;
  return size.entries <= most_entries_on_one_rank &&
         (size.rows <= 5000 || size.suits_klu() || few_ranks);
}

}  // namespace krymor
