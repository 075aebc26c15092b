#include "model/project.hpp"

#include "support/support.hpp"

namespace krymor::test {
namespace {

TEST(Project, GrowingStepByStepGivesTheDenseProjection) {
  const StateSpace full = random_model({.inputs = 2, .outputs = 3, .mass = true}, 1);
  const Plant plant = spread(full).plant();
  const Block V = random_block(plant.pencil.layout(), 20, 1);
  const Block W = random_block(plant.pencil.layout(), 20, 2);
  StateSpace model = project(plant, V.leftCols(3), W.leftCols(2));
  extend_projection(plant, V, W, model);

  const StateSpace expected = project(full, random_matrix(30, 20, 1), random_matrix(30, 20, 2));
  EXPECT_LT(distance(model.A, expected.A), 1e-14);
  EXPECT_LT(distance(model.E, expected.E), 1e-14);
  EXPECT_LT(distance(model.B, expected.B), 1e-14);
  EXPECT_LT(distance(model.C, expected.C), 1e-14);
}

}  // namespace
}  // namespace krymor::test
