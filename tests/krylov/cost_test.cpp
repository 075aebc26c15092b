// Counts what a step may not do much of, by standing in for MPI_Allreduce and malloc.
#include "krymor/lanczos.hpp"
#include "support/support.hpp"

namespace {
long reductions_made = 0;
long allocations_made = 0;
}  // namespace

extern "C" int(MPI_Allreduce)(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype,
                              MPI_Op op, MPI_Comm comm) {
  ++reductions_made;
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
#define KRYMOR_COUNTS_ALLOCATIONS
extern "C" void* __libc_malloc(std::size_t);
extern "C" void* malloc(std::size_t size) noexcept {
  ++allocations_made;
  return __libc_malloc(size);
}
#endif

namespace krymor::test {
namespace {

TEST(StepCost, IsTwoReductionsAsARuleAndNeverMoreThanThree) {
  StateSpace chain = to_dense(builtin(world(), "chain:200").plant());
  chain.E = {};  // it is the identity, and solves make reductions of their own
  for (const bool looks_ahead : {false, true}) {
    const System system = looks_ahead ? spread(chain) : builtin(world(), "noisy3d:12");
    Lanczos lanczos(system);
    lanczos.reserve(60);
    lanczos.extend_to(2);
    const long start = reductions_made;
    while (lanczos.size() < 50) {
      const auto [size, before] = std::pair{lanczos.size(), reductions_made};
      ASSERT_TRUE(lanczos.step());
      EXPECT_LE(reductions_made - before, 3 * (lanczos.size() - size));
    }
    EXPECT_GE(reductions_made - start, 2 * 48);
    if (!looks_ahead) {
      EXPECT_LE(reductions_made - start, 2 * 48 + 5);
    }
  }
}

TEST(StepCost, IncludesNoAllocation) {
#ifndef KRYMOR_COUNTS_ALLOCATIONS
  GTEST_SKIP() << "malloc cannot be replaced in this build";
#endif
  Lanczos lanczos(builtin(PETSC_COMM_SELF, "noisy3d:12"));  // MPI allocates in its own reductions
  lanczos.reserve(40);
  lanczos.extend_to(2);
  const long before = allocations_made;
  while (lanczos.size() < 40 && lanczos.step()) {
  }
  const long made = allocations_made - before;
  EXPECT_EQ(lanczos.size(), 40);
  EXPECT_GT(before, 0);
  EXPECT_EQ(made, 0);
}

}  // namespace
}  // namespace krymor::test
