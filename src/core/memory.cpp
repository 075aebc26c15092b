#include "core/memory.hpp"

#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <memory>

#include "krymor/error.hpp"

namespace krymor {

double memory_limit() {
  double limit =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit cap{};
    if (getrlimit(resource, &cap) == 0) limit = std::min(limit, static_cast<double>(cap.rlim_cur));
  }
  if (double cap = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> cap) {
    limit = std::min(limit, cap);
  }
  return limit;
}

double peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
#ifdef __APPLE__
  return static_cast<double>(usage.ru_maxrss);
#else
  return 1024 * static_cast<double>(usage.ru_maxrss);
#endif
}

void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = 2 << 20;
  if (std::align(sysconf(_SC_PAGESIZE), huge_page, data, bytes) != nullptr)
    madvise(data, bytes, MADV_HUGEPAGE);
#endif
}

void require_memory(double bytes, std::string_view what) {
  constexpr double mebibyte = 1 << 20;
  constexpr double gibibyte = 1 << 30;
  if (bytes < 16 * mebibyte) return;
  if (const double limit = memory_limit(); bytes > limit) {
    throw InputError(
        fmt::format("{} would need about {:.3g} GiB on one rank, which has at most {:.3g} GiB",
                    what, bytes / gibibyte, limit / gibibyte));
  }
}

}  // namespace krymor
