#include "core/memory.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <fstream>
#include <map>

#include "core/collective.hpp"
#include "core/memory_limits.hpp"
#include "krymor/basis.hpp"
#include "support/support.hpp"

namespace krymor::test {
namespace {

MemoryLimits limits_with(const std::map<std::string, std::string>& files) {
  const auto root = std::filesystem::temp_directory_path() / fmt::format("krymor{}", getpid());
  for (const auto& [name, text] : files) {
    create_directories((root / name).parent_path());
    std::ofstream(root / name) << text << '\n';
  }
  const MemoryLimits limits = memory_limits(root);
  remove_all(root);
  return limits;
}

TEST(Memory, ASchedulersLimitsAreFoundInNestedControlGroups) {
  const MemoryLimits limits =
      limits_with({{"proc/self/cgroup", "0::/slurm/job/step/task"},
                   {"sys/fs/cgroup/slurm/memory.max", "max"},
                   {"sys/fs/cgroup/slurm/job/memory.max", "8000"},
                   {"sys/fs/cgroup/slurm/job/step/task/memory.max", "500"}});
  EXPECT_EQ(limits.job, 8000);
  EXPECT_EQ(limits.process, 500);
}

TEST(Memory, SoAreThoseOfVersionOneAndOfAContainer) {
  const std::string memory = "sys/fs/cgroup/memory/";
  EXPECT_EQ(limits_with({{"proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/job"},
                         {memory + "memory.limit_in_bytes", "9223372036854771712"},
                         {memory + "job/memory.limit_in_bytes", "700"}})
                .job,
            700);
  EXPECT_EQ(limits_with({{"proc/self/cgroup", "0::/"}, {"sys/fs/cgroup/memory.max", "90"}}).job,
            90);
}

TEST(Memory, WhatCannotFitIsRefusedWithTheEstimate) {
  EXPECT_THAT(message_of<InputError>([] { require_memory(0x1p60, "a basis"); }),
              HasSubstr("a basis would need about 1.07e+09 GiB"));
}

TEST(Memory, RanksOnANodeShareIt) {
  const double each = 1.1 * memory_limits().job / size_of(world());
  EXPECT_THAT(message_of<InputError>([&] { require_memory(world(), each, "a basis"); }),
              HasSubstr(size_of(world()) > 1 ? "GiB on a node with" : "GiB on one rank"));
}

// Reserved pages cost nothing until they are written to.
TEST(Memory, ASecondBasisMustFitBesideTheFirst) {
  const MemoryLimits limits = memory_limits();
  if (limits.process < limits.job) GTEST_SKIP() << "this process has a limit of its own";
  constexpr Index rows = 100'000;
  const auto columns = static_cast<Index>(0.6 * limits.job / size_of(world()) / 8 / rows);
  Basis V(world(), rows);
  Basis W(world(), rows);
  V.reserve(columns);
  EXPECT_THAT(message_of<InputError>([&] { W.reserve(columns); }),
              HasSubstr("with the bases before it"));
  V = {};
  EXPECT_NO_THROW(W.reserve(columns));
}

}  // namespace
}  // namespace krymor::test
