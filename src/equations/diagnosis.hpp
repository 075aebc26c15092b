// Why an equation has no solution. A Ritz value is blamed only once its residual shows that it is
// a pole of the large pencil; a projection can be unstable where the pencil is not.
#pragma once

#include "equations/space.hpp"

namespace krymor {

/// Throws an InputError if the spaces hold an unstable pole of a Lyapunov equation, one that C
/// does not reach in a Riccati equation, or poles that make a Sylvester equation singular.
/// Their projections must be up to date. Collective.
void diagnose(const Equation& equation, const Space& left, const Space& right);

/// Throws an InputError if E is singular in a way that leaves the equation without a solution, or
/// if `needs_inverse` and it is singular at all. Collective.
void require_usable_mass(const Plant& plant, bool needs_inverse);

}  // namespace krymor
