// With the machine's own limits, the fuzzers would spend their time on matrices of gigabytes.
#include "core/memory_limits.hpp"

krymor::MemoryLimits krymor::memory_limits(const std::filesystem::path& /*root*/) {
  return {16 << 20, 16 << 20};
}
