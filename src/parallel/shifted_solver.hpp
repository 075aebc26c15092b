// Solves with a combination F = Σ cᵢ Mᵢ of fixed matrices, such as σE − A.
#pragma once

#include <list>
#include <optional>
#include <vector>

#include "krymor/system.hpp"
#include "parallel/combination.hpp"
#include "parallel/linear_map.hpp"
#include "parallel/linear_solver.hpp"

namespace krymor {

/// Keeps a bounded number of factorisations. A new one takes the place of the least recently used,
/// and with it the ordering and the symbolic factorisation. All members are collective.
class ShiftedSolver {
 public:
  /// A null term is the identity.
  ShiftedSolver(const std::vector<Mat>& terms, const Layout& layout, SolverOptions options);

  [[nodiscard]] const std::vector<LinearMap>& terms() const { return terms_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const SolverOptions& options() const { return options_; }
  [[nodiscard]] bool is_symmetric();

  /// Y ← F⁻¹X or F⁻ᵀX for real weights. Throws a NumericalError if that fails.
  void solve(const Weights& weights, const BlockView& X, Eigen::Ref<Block> Y, bool transposed);
  [[nodiscard]] ComplexBlock complex_solve(const Weights& weights, const ComplexBlock& X,
                                           bool transposed);

  /// False if F is found singular to working precision. An iterative solver cannot tell.
  [[nodiscard]] bool is_regular(const Weights& weights);

  /// Whether the terms' entries are all that the solves depend on, so that they can be copied.
  [[nodiscard]] bool is_assembled() const;
  /// Whether the solves factor F; options can ask for iterations, and a shell needs them.
  [[nodiscard]] bool is_direct() const;
  /// How many matrices have been factored, or preconditioned, so far.
  [[nodiscard]] int factorizations() const { return factorizations_; }
  /// Adds those made by copies.
  void count_factorizations(int count) { factorizations_ += count; }
  /// Entries in the factors of the latest real F; 0 before the first or if it is not known.
  [[nodiscard]] double factor_entries() const { return factor_entries_; }

 private:
  struct Slot {
    Combination matrix;
    std::optional<Combination> approximation;
    LinearSolver solver;
    std::optional<Weights> weights{};
    std::optional<bool> regular{};
  };
  Slot& slot_for(const Weights& weights);

  std::vector<LinearMap> terms_;
  Layout layout_;
  SolverOptions options_;
  std::vector<Handle<Mat>> approximations_;  // of the terms; empty if there are none
  Handle<KSP> given_;
  std::optional<bool> symmetric_;
  // Most recently used first. The first term alone has a pattern, and so a list, of its own.
  std::list<Slot> real_, complex_, mass_;
  int factorizations_ = 0;
  double factor_entries_ = 0;
};

}  // namespace krymor
