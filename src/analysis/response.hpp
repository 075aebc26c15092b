// The transfer function of the full model.
#pragma once

#include <optional>

#include "model/plant.hpp"

namespace krymor {

/// C (σE − A)⁻¹B + D, by one factorisation. Collective.
[[nodiscard]] ComplexMatrix transfer_at(const Plant& plant, Complex point);

/// The same for one input, from solves at a real shift alone: the full orthogonalisation method on
/// (I + (s − σ) Op) x = R, to this relative residual. Nothing if it converges slowly. Collective.
[[nodiscard]] std::optional<ComplexMatrix> transfer_by_shifted_solves(const Plant& plant,
                                                                      Complex point, double shift,
                                                                      double residual);

}  // namespace krymor
