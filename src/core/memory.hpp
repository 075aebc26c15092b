// Refusing work that cannot fit in memory before it starts.
#pragma once

#include <petscsys.h>

#include <string_view>

namespace krymor {

/// The most that one process could allocate: the least of the node's memory, its control group's
/// limit and the process's own limits.
[[nodiscard]] double memory_limit();

/// Throws an InputError that names `what` and the estimate if `bytes` exceed memory_limit().
void require_memory(double bytes, std::string_view what);

}  // namespace krymor
