#include "reduce/deim.hpp"

#include <fmt/format.h>

#include "core/collective.hpp"

namespace krymor {

Matrix pick_rows(const Layout& layout, const BlockView& X, const std::vector<Index>& rows) {
  Matrix picked = Matrix::Zero(std::ssize(rows), X.cols());
  for (Index i = 0; i < picked.rows(); ++i) {
    if (rows[i] < 0 || rows[i] >= layout.rows)
      throw InputError(fmt::format("there is no unknown {} among {}", rows[i], layout.rows));
    const Index local = rows[i] - layout.first_row;
    if (local >= 0 && local < layout.local_rows) picked.row(i) = X.row(local);
  }
  sum(layout.comm, {picked.data(), static_cast<std::size_t>(picked.size())});
  return picked;
}

// The greedy choice is Gaussian elimination with partial pivoting.
std::vector<Index> deim_rows(const Layout& layout, const BlockView& U) {
  Block R = U;
  std::vector<Index> rows;
  for (Index j = 0; j < R.cols(); ++j) {
    Index local = 0;
    const double mine = R.rows() > 0 ? R.col(j).cwiseAbs().maxCoeff(&local) : 0;
    const double largest = maximum(layout.comm, mine);
    if (!(largest > 0)) throw InputError("the basis for the nonlinear term has dependent columns");
    rows.push_back(std::lround(maximum(
        layout.comm, mine == largest ? static_cast<double>(layout.first_row + local) : -1)));
    const Matrix pivot_row = pick_rows(layout, R, {rows.back()});
    for (Index t = j + 1; t < R.cols(); ++t)
      R.col(t) -= pivot_row(0, t) / pivot_row(0, j) * R.col(j);
  }
  return rows;
}

}  // namespace krymor
