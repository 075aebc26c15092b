// Norms and optimal Hankel-norm approximation of small models with E = I, on SLICOT.
#pragma once

#include "krymor/state_space.hpp"

namespace krymor::dense {

/// Of a stable model; ∞ for a feedthrough in continuous time.
[[nodiscard]] double h2_norm(const StateSpace& model);

/// max‖H‖₂ on the stability boundary, to a relative 1e-10.
[[nodiscard]] double peak_gain(StateSpace model);

/// Glover's approximation of a stable model: its error has the Hankel norm σₖ₊₁. The order is lower
/// than k where σₖ = σₖ₊₁.
[[nodiscard]] StateSpace hankel_approximation(StateSpace model, Index k);

}  // namespace krymor::dense
