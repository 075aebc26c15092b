#include "parallel/shifted_solver.hpp"

#include <algorithm>

#include "parallel/sparse.hpp"

namespace krymor {

ShiftedSolver::ShiftedSolver(const std::vector<Mat>& terms, const Layout& layout,
                             SolverOptions options)
    : layout_(layout), options_(std::move(options)) {
  if (options_.factorizations_kept < 1) throw InputError("at least one factorisation must be kept");
  for (Mat M : terms) terms_.emplace_back(M, layout);
  given_ = Handle<KSP>::borrow(options_.ksp);
  if (options_.A_approximation == nullptr && options_.E_approximation == nullptr) return;
  for (Mat M : terms) approximations_.push_back(Handle<Mat>::borrow(M));
  if (options_.E_approximation != nullptr)
    approximations_.front() = Handle<Mat>::borrow(options_.E_approximation);
  if (options_.A_approximation != nullptr)
    approximations_.back() = Handle<Mat>::borrow(options_.A_approximation);
  if (!std::all_of(approximations_.begin(), approximations_.end(), has_entries)) {
    throw InputError(
        "to build a preconditioner, every matrix without an approximation must be assembled");
  }
}

bool ShiftedSolver::is_symmetric() {
  if (!symmetric_) {
    symmetric_ = std::all_of(terms_.begin(), terms_.end(), std::mem_fn(&LinearMap::is_symmetric));
  }
  return *symmetric_;
}

bool ShiftedSolver::is_direct() const {
  return LinearSolver::is_direct(options_.prefix) && is_assembled();
}

bool ShiftedSolver::is_assembled() const {
  return approximations_.empty() && given_ == nullptr &&
         std::all_of(terms_.begin(), terms_.end(),
                     [](const LinearMap& M) { return has_entries(M.matrix()); });
}

ShiftedSolver::Slot& ShiftedSolver::slot_for(const Weights& weights) {
  const bool real = is_real(weights);
  const bool mass = real && weights[1] == 0.0 && weights[2] == 0.0;
  std::list<Slot>& slots = mass ? mass_ : real ? real_ : complex_;

  auto slot =
      std::find_if(slots.begin(), slots.end(), [&](const Slot& s) { return s.weights == weights; });
  if (slot == slots.end()) {
    if (std::ssize(slots) < options_.factorizations_kept) {
      std::vector<Mat> matrices;
      for (const LinearMap& M : terms_) matrices.push_back(M.matrix());
      if (mass) matrices.resize(1);
      const bool symmetric = mass ? terms_[0].is_symmetric() : real && is_symmetric();
      Combination F(matrices, layout_, weights);
      std::optional<Combination> P;
      if (!approximations_.empty())
        P.emplace(std::vector<Mat>(approximations_.begin(),
                                   approximations_.begin() + std::ssize(matrices)),
                  layout_, weights);
      LinearSolver solver(F.matrix(), symmetric, options_.prefix, P ? P->matrix() : nullptr,
                          real && !mass ? options_.ksp : nullptr);
      slots.push_back({std::move(F), std::move(P), std::move(solver)});
    } else {
      slots.back().weights.reset();
      slots.back().regular.reset();
      slots.back().matrix.update(weights);
      if (auto& P = slots.back().approximation) P->update(weights);
    }
    slot = std::prev(slots.end());
    ++factorizations_;
    slot->solver.set_up();
    slot->weights = weights;
    if (real && !mass) factor_entries_ = slot->solver.factor_entries();
  }
  slots.splice(slots.begin(), slots, slot);
  return slots.front();
}

void ShiftedSolver::solve(const Weights& weights, const BlockView& X, Eigen::Ref<Block> Y,
                          bool transposed) {
  slot_for(weights).solver.solve(X, Y, transposed);
}

ComplexBlock ShiftedSolver::complex_solve(const Weights& weights, const ComplexBlock& X,
                                          bool transposed) {
  if (is_real(weights)) {
    Block parts(X.rows(), 2 * X.cols());
    solve(weights, real_and_imaginary(X), parts, transposed);
    return from_parts(parts);
  }
  // The transpose of the real form is that of Fᴴ, and F⁻ᵀX = conj(F⁻ᴴ conj X).
  transposed = transposed && !is_symmetric();
  ComplexBlock Y(X.rows(), X.cols());
  ComplexBlock rhs = X;
  if (transposed) rhs = X.conjugate();
  const auto real_form = [](ComplexBlock& Z) {
    return Eigen::Map<Block>(reinterpret_cast<double*>(Z.data()), 2 * Z.rows(), Z.cols());
  };
  solve(weights, real_form(rhs), real_form(Y), transposed);
  if (transposed) Y = Y.conjugate();
  return Y;
}

bool ShiftedSolver::is_regular(const Weights& weights) {
  try {
    Slot& slot = slot_for(weights);
    if (!slot.regular) slot.regular = slot.solver.is_regular();
    return *slot.regular;
  } catch (const SingularMatrix&) {
    return false;
  }
}

}  // namespace krymor
