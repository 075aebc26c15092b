// Vecs as columns of blocks.
#pragma once

#include "core/petsc.hpp"
#include "parallel/block.hpp"

namespace krymor {

/// A copy of this rank's rows.
[[nodiscard]] Block local_values(Vec x);
/// The other way; `values` has the Vec's local size.
void set_local_values(Vec x, const BlockView& values);

/// Collective.
[[nodiscard]] Layout layout_of(Vec x);
[[nodiscard]] Handle<Vec> make_vec(const Layout& layout);

/// Throws an InputError that names `what` unless x is distributed like this. Collective.
void require_layout(Vec x, const Layout& layout, std::string_view what);

}  // namespace krymor
