// The operator whose Krylov spaces hold the moments about one real point.
#pragma once

#include "model/plant.hpp"

namespace krymor {

/// Op = (σE − A)⁻¹E and R = (σE − A)⁻¹B, or Op = E⁻¹A and R = E⁻¹B for σ = ∞. The moments are
/// C Opʲ R. All members are collective.
class Expansion {
 public:
  /// Throws if σE − A, or E, is singular.
  Expansion(const Plant& plant, double shift);

  [[nodiscard]] const Plant& plant() const { return plant_; }
  [[nodiscard]] double shift() const { return shift_; }
  [[nodiscard]] const Block& R() const { return is_plain() ? plant_.B : R_; }
  /// Whether Op is A itself.
  [[nodiscard]] bool is_plain() const { return std::isinf(shift_) && !plant_.pencil.has_mass(); }

  /// Y ← Op V and Z ← OpᵀW, for single columns.
  void apply_both(const BlockView& V, Eigen::Ref<Block> Y, const BlockView& W,
                  Eigen::Ref<Block> Z) const;
  /// Op X or OpᵀX.
  [[nodiscard]] Block operator()(const BlockView& X, bool transposed = false) const;

 private:
  void apply(const BlockView& X, Eigen::Ref<Block> Y, bool transposed) const;

  const Plant& plant_;
  Pencil transposed_;
  double shift_;
  Block R_;
  mutable Block work_;
};

}  // namespace krymor
