// The one projection routine.
#pragma once

#include "model/plant.hpp"

namespace krymor {

/// Brings `model` = (WᵀE V, WᵀA V, WᵀB, C V, D) up to date after columns were appended to V or W.
/// Only the new rows and columns are computed. V and W may differ in width. Collective.
void extend_projection(const Plant& plant, const BlockView& V, const BlockView& W,
                       StateSpace& model);

/// (WᵀE V, WᵀA V, WᵀB, C V, D). Collective.
[[nodiscard]] StateSpace project(const Plant& plant, const BlockView& V, const BlockView& W);

/// The same for a small model; an identity E stays one, so there WᵀV must be I.
[[nodiscard]] StateSpace project(const StateSpace& model, const Matrix& V, const Matrix& W);

}  // namespace krymor
