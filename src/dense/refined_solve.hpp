// Solves with σE − A that do not lose the small entries of one matrix beside those of the other.
#pragma once

#include "krymor/state_space.hpp"

namespace krymor::dense {

/// (sE − A)⁻¹X, refined with residuals in extended precision. In a circuit, conductances can exceed
/// sC by ten digits, and a plain solve then misplaces the sharp resonances.
[[nodiscard]] ComplexMatrix refined_solve(const StateSpace& model, Complex s, const Matrix& X);

/// Factors that give each row the largest entry 1.
[[nodiscard]] Vector row_scaling(const Matrix& F);

}  // namespace krymor::dense
