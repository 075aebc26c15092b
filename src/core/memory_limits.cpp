#include "core/memory_limits.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

namespace krymor {
namespace {

// Those of this process's control group and the groups around it, from the outermost on.
std::vector<double> group_limits(const std::filesystem::path& root) {
  std::vector<double> limits;
  std::ifstream groups(root / "proc/self/cgroup");
  // A line is "NUMBER:CONTROLLERS:PATH"; version 2 names no controllers.
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    if (!controllers.empty() && controllers != "memory") continue;
    const char* file = controllers.empty() ? "memory.max" : "memory.limit_in_bytes";
    std::filesystem::path folder = root / "sys/fs/cgroup" / controllers;
    for (const std::filesystem::path& part : std::filesystem::path(path)) {
      folder /= part.relative_path();
      if (double limit = 0; std::ifstream(folder / file) >> limit) limits.push_back(limit);
    }
  }
  return limits;
}

}  // namespace

MemoryLimits memory_limits(const std::filesystem::path& root) {
  const double node =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  MemoryLimits limits{node, node};
  for (const double limit : group_limits(root)) {
    // A group further in may hold just one rank.
    if (limits.job == node) limits.job = std::min(node, limit);
    limits.process = std::min(limits.process, limit);
  }
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit cap{}; getrlimit(resource, &cap) == 0)
      limits.process = std::min(limits.process, static_cast<double>(cap.rlim_cur));
  }
  return limits;
}

}  // namespace krymor
