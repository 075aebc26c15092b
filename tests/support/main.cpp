// Runs the same tests on every rank. Rank 0 prints all; the others print their failures.
#include <gtest/gtest.h>
#include <petscsys.h>

#include <iostream>

#include "core/collective.hpp"

namespace {

class FailuresOnly : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (!result.failed()) return;
    std::cerr << "rank " << krymor::rank_of(PETSC_COMM_WORLD) << ": " << result;
  }
};

}  // namespace

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  if (krymor::rank_of(PETSC_COMM_WORLD) != 0) {
    testing::TestEventListeners& listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new FailuresOnly);
  }
  const int failed = RUN_ALL_TESTS();
  return PetscFinalize() != 0 ? 1 : failed;
}
