// The transfer function of the full model.
#pragma once

#include <functional>
#include <optional>

#include "model/plant.hpp"

namespace krymor {

/// C (σE − A)⁻¹B + D, by one factorisation. Collective.
[[nodiscard]] ComplexMatrix transfer_at(const Plant& plant, Complex point);

/// H(iω) at these frequencies, several at once where teams of ranks suit. `go_on` is told how many
/// are done, and ends the list early by returning false. Collective.
[[nodiscard]] std::vector<ComplexMatrix> transfer_on(const Plant& plant,
                                                     const std::vector<double>& frequencies,
                                                     const std::function<bool(Index)>& go_on = {});

/// H(point) for one input, from solves at a real shift alone: the full orthogonalisation method on
/// (I + (s − σ) Op) x = R, to this relative residual. Nothing if it converges slowly. Collective.
[[nodiscard]] std::optional<ComplexMatrix> transfer_by_shifted_solves(const Plant& plant,
                                                                      Complex point, double shift,
                                                                      double residual);

}  // namespace krymor
