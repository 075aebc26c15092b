#include "krymor/repartition.hpp"

#include <numeric>
#include <random>

#include "core/collective.hpp"
#include "dense/compose.hpp"
#include "support/support.hpp"

namespace krymor::test {
namespace {

class Repartitioning : public testing::Test {
 protected:
  void SetUp() override {
#if !defined(PETSC_HAVE_PARMETIS) && \
    (!defined(PETSC_HAVE_PTSCOTCH) || defined(PETSC_USE_64BIT_INDICES))
    GTEST_SKIP() << "this PETSc has no partitioner";
#endif
  }
};

TEST_F(Repartitioning, FindsTheMeshInShuffledRows) {
  const StateSpace mesh = to_dense(builtin(world(), "heat2d:14").plant());
  std::vector<Index> order(mesh.order());
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), std::minstd_rand(1));
  const Matrix P = dense::identity(mesh.order())(Eigen::all, order);
  const StateSpace shuffled = dense::project(mesh, P, P);

  const Repartition better = repartition(spread(shuffled));
  EXPECT_LE(4 * better.cut_after, better.cut_before);
  const StateSpace found = to_dense(better.system.plant());
  EXPECT_LT(complex_distance(transfer(found, {0, 30}), transfer(mesh, {0, 30})), 1e-12);
  const Layout& layout = better.system.plant().pencil.layout();
  EXPECT_EQ(found.B.middleRows(layout.first_row, layout.local_rows),
            shuffled.B(better.rows, Eigen::all));
  EXPECT_EQ(found.A.block(layout.first_row, layout.first_row, layout.local_rows, layout.local_rows),
            shuffled.A(better.rows, better.rows));
}

TEST_F(Repartitioning, NeverMakesThingsWorse) {
  for (const System& system : {builtin(world(), "chain:30"), builtin(world(), "rlc:9"),
                               spread(random_model({.n = 2}, 1))}) {
    const Repartition result = repartition(system);
    EXPECT_LE(result.cut_after, result.cut_before);
    EXPECT_LT(complex_distance(transfer(to_dense(result.system.plant()), {0, 1}),
                               transfer(to_dense(system.plant()), {0, 1})),
              1e-12);
  }
}

}  // namespace
}  // namespace krymor::test
