#include "krymor/simulate.hpp"

#include "analysis/stepping.hpp"
#include "support/support.hpp"

namespace krymor::test {
namespace {

TEST(Simulate, ASmallStiffModelFollowsTheClosedForms) {
  StateSpace model = diagonal_model({-2, -1e9}, {1, 1e9}, {3, 1});
  model.D(0, 0) = 0.5;
  const Signal ramp{matrix({{0}, {0.777}, {5}}), matrix({{0, 0.777, 5}})};
  const Signal step = simulate(model, {.until = 2, .points = 9});
  const Signal impulse = simulate(model, {.input = InputKind::impulse, .until = 2, .points = 9});
  const Signal sampled =
      simulate(model, {.input = InputKind::sampled, .samples = ramp, .until = 2, .points = 9});
  const Signal released = simulate(model, {.until = 2, .points = 9}, Vector::Ones(2));
  for (Index i = 1; i < 9; ++i) {
    const double t = step.times(i);
    const double decay = std::exp(-2 * t);
    EXPECT_NEAR(step.values(0, i), 1.5 * (1 - decay) + 1.5, 1e-12);
    EXPECT_NEAR(impulse.values(0, i), 3 * decay, 1e-12);
    EXPECT_NEAR(sampled.values(0, i), 1.5 * (t - (1 - decay) / 2) + 1.5 * t - 1e-9, 1e-12);
    EXPECT_NEAR(released.values(0, i) - step.values(0, i), 3 * decay, 1e-12);
  }
}

TEST(Simulate, TimeStepsAgreeWithExactDiscretisationOnEveryFormOfSystem) {
  for (const System& system :
       {builtin(world(), "heat2d:5"), builtin(world(), "chain:4"), builtin(world(), "rlc:4"),
        spread(random_model(
            {.n = 10, .inputs = 2, .mass = true, .feedthrough = true, .discrete = true}, 1))}) {
    const Signal samples{matrix({{0}, {0.31}, {1.2}, {4}}), random_matrix(system.inputs(), 4, 1)};
    for (const InputKind input : {InputKind::step, InputKind::impulse, InputKind::sampled}) {
      const SimulateOptions options{
          .input = input, .samples = samples, .until = 3, .points = 11, .tolerance = 1e-6};
      EXPECT_LT(
          signal_error(simulate(to_dense(system.plant()), options), simulate(system, options)),
          2e-5)
          << system.order() << " " << static_cast<int>(input);
    }
  }
}

TEST(Simulate, RefusesBadInputsAndReportsOverflow) {
  const StateSpace model = diagonal_model({100}, {1}, {1});
  const auto failure = [&](const SimulateOptions& options) {
    return message_of<Error>([&] { static_cast<void>(simulate(model, options)); });
  };
  EXPECT_THAT(failure({.until = 0}), HasSubstr("end time"));
  EXPECT_THAT(failure({.input = InputKind::sampled,
                       .samples = {matrix({{0}, {0}}), matrix({{1, 1}})},
                       .until = 1}),
              HasSubstr("ascend"));
  EXPECT_THAT(failure({.input = InputKind::sampled,
                       .samples = {matrix({{0}}), matrix({{1}, {1}})},
                       .until = 1}),
              HasSubstr("1 input"));
  EXPECT_THAT(failure({.until = 100}), HasSubstr("unstable"));
}

}  // namespace
}  // namespace krymor::test
