// The one projection routine.
#pragma once

#include <functional>

#include "dense/compose.hpp"
#include "model/plant.hpp"

namespace krymor {

struct ProjectionOptions {
  bool is_orthonormal = false;  ///< W = V and VᵀV = I.
  /// With that and no E: A takes this many leading columns into the span of the old ones.
  Index settled = 0;
  /// Is shown E V and A V for the new columns of V, a few at a time from the given one on.
  std::function<void(Index, const BlockView&, const BlockView&)> on_images{};
};

/// Brings `model` = (WᵀE V, WᵀA V, WᵀB, C V, D) up to date after columns were appended to V or W.
/// Only the new rows and columns are computed. V and W may differ in width. Collective.
void extend_projection(const Plant& plant, const BlockView& V, const BlockView& W,
                       StateSpace& model, const ProjectionOptions& options = {});

/// (WᵀE V, WᵀA V, WᵀB, C V, D). Collective.
[[nodiscard]] StateSpace project(const Plant& plant, const BlockView& V, const BlockView& W);

using dense::project;

/// W ← EᵀW, which takes a basis that tests the equations to one that projects states. Collective.
void to_state_side(const Pencil& pencil, Basis& W);

/// V = I and W = Eᵀ, the bases of a small plant made dense. Collective.
[[nodiscard]] std::pair<Basis, Basis> identity_bases(const Pencil& pencil);

}  // namespace krymor
