// The one projection routine.
#pragma once

#include "dense/compose.hpp"
#include "model/plant.hpp"

namespace krymor {

/// Brings `model` = (WᵀE V, WᵀA V, WᵀB, C V, D) up to date after columns were appended to V or W.
/// Only the new rows and columns are computed. V and W may differ in width. Collective.
void extend_projection(const Plant& plant, const BlockView& V, const BlockView& W,
                       StateSpace& model);

/// (WᵀE V, WᵀA V, WᵀB, C V, D). Collective.
[[nodiscard]] StateSpace project(const Plant& plant, const BlockView& V, const BlockView& W);

using dense::project;

/// W ← EᵀW, which takes a basis that tests the equations to one that projects states. Collective.
void to_state_side(const Pencil& pencil, Basis& W);

/// V = I and W = Eᵀ, the bases of a small plant made dense. Collective.
[[nodiscard]] std::pair<Basis, Basis> identity_bases(const Pencil& pencil);

}  // namespace krymor
