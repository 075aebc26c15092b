// The transfer function of the full model.
#pragma once

#include "model/plant.hpp"

namespace krymor {

/// C (σE − A)⁻¹B + D, by one factorisation. Collective.
[[nodiscard]] ComplexMatrix transfer_at(const Plant& plant, Complex point);

}  // namespace krymor
