// The discrete empirical interpolation method: g ≈ U (PᵀU)⁻¹ Pᵀg.
#pragma once

#include <vector>

#include "parallel/block.hpp"

namespace krymor {

/// The global rows P, each where the next column of U is interpolated worst. Collective.
[[nodiscard]] std::vector<Index> deim_rows(const Layout& layout, const BlockView& U);

/// These global rows of X, on every rank. Collective.
[[nodiscard]] Matrix pick_rows(const Layout& layout, const BlockView& X,
                               const std::vector<Index>& rows);

}  // namespace krymor
