// How much memory the node, the scheduler and ulimit allow.
#pragma once

#include <filesystem>

namespace krymor {

/// In bytes.
struct MemoryLimits {
  double process;  ///< For this process alone.
  double job;      ///< For all the job's processes on this node.
};

/// Control groups of version 1 and 2 are looked up under `root`.
[[nodiscard]] MemoryLimits memory_limits(const std::filesystem::path& root = "/");

}  // namespace krymor
