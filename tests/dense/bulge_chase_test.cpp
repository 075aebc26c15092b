#include "dense/bulge_chase.hpp"

#include "support/support.hpp"

namespace krymor::test {
namespace {

Matrix random_tridiagonal(Index k, int seed) {
  const Matrix draw = random_matrix(k, 3, seed);
  Matrix T = draw.col(0).asDiagonal();
  T.diagonal(1) = draw.col(1).head(k - 1);
  T.diagonal(-1) = draw.col(2).head(k - 1);
  return T;
}

Matrix signature_of(const dense::Chase& chase) {
  return Eigen::Map<const Eigen::VectorXi>(chase.signature.data(), chase.T.rows())
      .cast<double>()
      .asDiagonal();
}

TEST(HrStep, IsASignOrthogonalSimilarityThatKeepsTheShape) {
  for (int seed = 0; seed < 20; ++seed) {
    for (const Complex shift : {Complex(0.3), Complex(0.2, 0.7)}) {
      dense::Chase scaled(random_tridiagonal(8, seed));
      dense::make_sign_symmetric(scaled);
      dense::Chase chase(scaled.T);
      dense::make_sign_symmetric(chase);
      const Matrix before = signature_of(chase);
      ASSERT_TRUE(dense::hr_step(chase, shift));

      const Matrix after = signature_of(chase);
      const double tolerance = 1e-13 * chase.H.squaredNorm();
      EXPECT_LT(distance(chase.H.transpose() * before * chase.H, after), tolerance);
      EXPECT_LT(distance(chase.H * chase.H_inverse, Matrix::Identity(8, 8)), tolerance);
      EXPECT_LT(distance(chase.H_inverse * scaled.T * chase.H, chase.T), tolerance);
      EXPECT_LT(distance(chase.T.transpose() * after, after * chase.T), tolerance);
      EXPECT_TRUE(dense::is_tridiagonal(chase.T));
    }
  }
}

TEST(HrStep, ReportsARotationThatDoesNotExist) {
  dense::Chase chase(matrix({{1, -1, 0}, {1, 2, 1}, {0, 1, 3}}));
  dense::make_sign_symmetric(chase);
  EXPECT_FALSE(dense::hr_step(chase, 0));
}

TEST(LrStep, ReportsAZeroPivot) {
  dense::Chase chase(matrix({{1, -1, 0}, {1, 2, 1}, {0, 1, 3}}));
  EXPECT_FALSE(dense::lr_step(chase, 1));
}

}  // namespace
}  // namespace krymor::test
