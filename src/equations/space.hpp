// A basis together with what the small equation and the estimate of the residual need of it.
#pragma once

#include "equations/equation.hpp"

namespace krymor {

class Space {
 public:
  /// Holds at most `limit` columns. The plant must outlive it. Collective, like all that changes
  /// it.
  Space(const Plant& plant, Index limit);

  [[nodiscard]] const Plant& plant() const { return *plant_; }
  [[nodiscard]] Index cols() const { return V_.cols(); }
  [[nodiscard]] Index room() const { return limit_ - cols(); }
  [[nodiscard]] Basis::ConstLocal local() const { return V_.local(); }

  /// Appends what X adds to an orthonormal basis, as far as there is room, and returns that.
  Block extend(const BlockView& X);
  /// Appends X, which fits, only if more than `tolerance` of every column is new.
  bool extend_whole(const BlockView& X, double tolerance);
  /// Appends X as it is; project() needs orthonormal columns.
  void append(const BlockView& X) { V_.append(X); }
  /// V ← V Y.
  void transform(const Matrix& Y);
  void clear() { transform(Matrix(cols(), 0)); }

  /// (VᵀA V, VᵀE V, VᵀB, C V), as of the last project().
  [[nodiscard]] const StateSpace& model() const { return model_; }
  void project();
  /// The images of V under a random Θ with E[ΘΘᵀ] = I, as of the last draw() or project().
  [[nodiscard]] const StateSpace& sketch() const { return sketch_; }
  void draw();

 private:
  [[nodiscard]] Index settled_columns() const;

  const Plant* plant_;
  Index limit_;
  Basis V_;
  Block theta_;
  StateSpace model_, sketch_;
};

/// X = (V₁ left)(V₂ right)ᵀ. A symmetric equation has one space and equal factors.
struct Factors {
  Matrix left, right;

  [[nodiscard]] Factors leading(Index r) const { return {left.leftCols(r), right.leftCols(r)}; }
};
inline auto fields(Factors& f) { return std::tie(f.left, f.right); }

/// Θ₁ᵀ R Θ₂, whose norm estimates that of the residual R to within about a quarter.
[[nodiscard]] Matrix sketched_residual(const Space& left, const Space& right, const Factors& X);

/// The fewest leading columns that change the estimated residual by no more than `budget`.
[[nodiscard]] Index sufficient_rank(const Space& left, const Space& right, const Factors& X,
                                    double budget);

}  // namespace krymor
