// Properties of a plant that decide how it can be reduced. All functions are collective.
#pragma once

#include "model/plant.hpp"

namespace krymor {

/// Whether E = Eᵀ and A + Aᵀ ≤ 0 by Gershgorin's discs, as in a circuit, or A is symmetric too.
/// A one-sided projection of such a plant makes up no unstable poles.
[[nodiscard]] bool suits_congruence(const Plant& plant);

/// What a singular E does at infinite frequency.
struct Feedthrough {
  Plant plant;  ///< The same transfer function, with all of H(∞) in D if that could be found.
  bool is_improper = false;
};
[[nodiscard]] Feedthrough extract_feedthrough(const Plant& plant);

/// The plant in the states x/d.
[[nodiscard]] Plant scale_states(const Plant& plant, const Vector& d);

}  // namespace krymor
