// Checks of a plant's least stable poles, which a Krylov space of B or C alone may never meet.
// All are collective.
#pragma once

#include <optional>

#include "analysis/invariant_subspace.hpp"
#include "model/plant.hpp"

namespace krymor {

/// One of the poles of `left`, a left invariant subspace, that B does not reach.
[[nodiscard]] std::optional<Complex> unreachable_pole(const Plant& plant,
                                                      const InvariantSubspace& left);

// These search where `check` says so. By default they do for a small model with direct solves, and
// then pass over a search that fails.

/// Throws an InputError that names an unstable pole.
void require_stable(const Plant& plant, std::optional<bool> check);

/// An unstable pole that B does not reach.
[[nodiscard]] std::optional<Complex> unstabilisable_pole(const Plant& plant,
                                                         std::optional<bool> check);

}  // namespace krymor
