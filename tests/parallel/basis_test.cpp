#include "krymor/basis.hpp"

#include "support/support.hpp"

namespace krymor::test {
namespace {

TEST(Basis, GrowsAndTransformsInPlace) {
  const Block X = random_block(split_rows(world(), 1700), 9, 1);
  Basis V(world(), X.leftCols(2));
  V.append(X.rightCols(7));
  EXPECT_EQ(V.rows(), 1700);
  for (const Index columns : {12, 4}) {
    const Matrix Y = random_matrix(V.cols(), columns, 2);
    const Block expected = V.local() * Y;
    V.transform(Y);
    EXPECT_LT(distance(V.local(), expected), 1e-14);
  }
}

TEST(Basis, ColumnsAreVecsOnTheSameMemory) {
  Basis V(world(), random_block(split_rows(world(), 2), 3, 1));
  const Vector norms = column_norms(world(), V.local());
  double norm = 0;
  check(VecNorm(V.column(1), NORM_2, &norm));
  EXPECT_NEAR(norm, norms(1), 1e-15);
  V.local() *= 2;
  check(VecNorm(V.column(1), NORM_2, &norm));
  EXPECT_NEAR(norm, 2 * norms(1), 1e-15);
  check(VecZeroEntries(V.column(2)));
  EXPECT_EQ(column_norms(world(), V.local())(2), 0);
}

TEST(Basis, LiftsAndTakesInnerProducts) {
  const Basis V(world(), random_block(split_rows(world(), 10), 3, 1));
  const Basis x(world(), random_block(split_rows(world(), 10), 1, 2));
  const Vector y = random_matrix(3, 1, 3);
  V.lift(y, x.column(0));
  const Matrix whole = random_matrix(10, 3, 1);
  EXPECT_LT(distance(V.dot(x.column(0)), whole.transpose() * whole * y), 1e-14);
  EXPECT_THROW(V.lift(Vector::Ones(2), x.column(0)), InputError);
}

TEST(Basis, RefusesWhatCannotFit) {
  Basis V(world(), 1'000'000);
  EXPECT_THAT(message_of<InputError>([&] { V.reserve(1'000'000'000); }), HasSubstr("GiB"));
}

}  // namespace
}  // namespace krymor::test
