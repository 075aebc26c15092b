#include "parallel/kernels.hpp"

#include "support/support.hpp"

namespace krymor::test {
namespace {

struct Operand {
  Matrix X, S, products;

  Operand(Index rows, Index cols, Index combined, Index measured, Index other_cols, int seed)
      : X(random_matrix(rows, cols, seed)),
        S(random_matrix(cols, combined, seed + 1)),
        products(Matrix::Constant(other_cols + measured, measured, NAN)) {}

  kernels::Side side() {
    return {X.data(),
            X.rows(),
            X.cols(),
            X.cols() - S.cols(),
            S.data(),
            S.rows(),
            X.cols() - products.cols(),
            products.data()};
  }
  [[nodiscard]] Matrix combined() const {
    Matrix Y = X;
    Y.rightCols(S.cols()) = X * S;
    return Y;
  }
  void expect(const Matrix& own, const Matrix& other) const {
    const Matrix last = own.rightCols(products.cols());
    EXPECT_LE((X - own).norm(), 1e-14 * own.norm());
    const double size = last.norm() * (own.norm() + other.norm());
    EXPECT_LE((products.topRows(other.cols()) - other.transpose() * last).norm(), 1e-14 * size);
    EXPECT_LE((products.bottomRows(last.cols()) - last.transpose() * last).norm(), 1e-14 * size);
  }
};

TEST(Kernels, SweepAgreesWithPlainProducts) {
  for (const Index rows : {0, 1, 7, 512, 1100}) {
    for (const auto& [cols, combined, measured] :
         {std::array<Index, 3>{1, 0, 1}, {2, 2, 1}, {8, 1, 0}, {19, 2, 1}, {21, 5, 4}}) {
      Operand V(rows, cols, combined, measured, cols + 1, 1);
      Operand W(rows, cols + 1, combined + 1, measured + 1, cols, 3);
      const Matrix right = V.combined();
      const Matrix left = W.combined();
      std::vector<double> workspace((combined + 1) * kernels::strip_rows);
      kernels::sweep(rows, V.side(), W.side(), workspace.data());
      V.expect(right, left);
      W.expect(left, right);
    }
  }
}

TEST(Kernels, DotAndSquareAgreesWithPlainProducts) {
  const Matrix X = random_matrix(1003, 2, 1);
  std::array<double, 2> result{};
  kernels::dot_and_square(X.rows(), X.col(0).data(), X.col(1).data(), result.data());
  EXPECT_NEAR(result[0], X.col(0).dot(X.col(1)), 1e-12);
  EXPECT_NEAR(result[1], X.col(1).squaredNorm(), 1e-11);
}

}  // namespace
}  // namespace krymor::test
