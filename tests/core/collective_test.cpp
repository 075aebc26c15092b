#include "core/collective.hpp"

#include "support/support.hpp"

namespace krymor::test {
namespace {

bool is_last_rank() { return rank_of(world()) == size_of(world()) - 1; }

TEST(Collective, AFailureOnOneRankIsThrownOnAllWithItsType) {
  const auto fail = [] {
    collectively(world(), [] {
      if (is_last_rank()) throw InputError("row 7 is short");
    });
  };
  EXPECT_EQ(message_of<InputError>(fail), "row 7 is short");
}

TEST(Collective, ADeferredFailureSurfacesInTheNextSum) {
  if (is_last_rank()) defer(std::make_exception_ptr(Error("the operator failed")));
  const auto add = [] { static_cast<void>(sum(world(), is_last_rank() ? NAN : 1)); };
  EXPECT_EQ(message_of<Error>(add), "the operator failed");
  EXPECT_EQ(sum(world(), 1), size_of(world()));
}

TEST(Collective, EveryRankGetsTheDecisionOfTheFirst) {
  const auto [model, names, value] = decide(world(), [] {
    return std::tuple{random_model({.n = 4}, 1 + rank_of(world())),
                      std::vector<std::string>{"a", "bc"}, std::optional<Vector>(Vector::Ones(3))};
  });
  EXPECT_EQ(model.A, random_model({.n = 4}, 1).A);
  EXPECT_THAT(names, testing::ElementsAre("a", "bc"));
  EXPECT_EQ(value.value_or(Vector()).sum(), 3);
}

TEST(Petsc, AnErrorWithNoMessageDoesNotGetThatOfAnEarlierOne) {
  const QuietErrors quiet;
  PetscInt ignored = 0;
  const ScopedOptions options("-count many");
  EXPECT_NE(PetscOptionsGetInt(nullptr, nullptr, "-count", &ignored, nullptr), 0);
  EXPECT_THAT(petsc_message(PETSC_ERR_FP), HasSubstr("Floating point"));
}

}  // namespace
}  // namespace krymor::test
