#include "krylov/basis_pair.hpp"

#include "core/collective.hpp"
#include "core/petsc.hpp"
#include "parallel/kernels.hpp"

namespace krymor {
namespace {

void enlarge(Matrix& M, Matrix larger) {
  larger.topLeftCorner(M.rows(), M.cols()) = M;
  M = std::move(larger);
}

Index product_count(const Side& side, Index first) {
  const Index measured = side.cols() - first;
  return measured * (side.other->cols() + measured);
}

kernels::Side describe(Side& side, Index first, double* products) {
  const Index changed = std::min(side.first_changed, side.cols());
  return {side.X.local().data(),
          side.X.local().outerStride(),
          side.cols(),
          changed,
          side.S.data() + changed * side.S.rows(),
          side.S.rows(),
          first,
          products};
}

void clear_pending(Side& side) {
  for (Index t = side.first_changed; t < side.cols(); ++t) {
    side.S.col(t).setZero();
    side.S(t, t) = 1;
  }
  side.first_changed = side.S.cols();
}

void record(Side& side, Index first, const double* products) {
  for (Index t = first; t < side.cols(); ++t) {
    for (Index i = 0; i < side.other->cols(); ++i) {
      side.overlap(i, t) = side.other->overlap(t, i) = *products++;
    }
    for (Index i = first; i < side.cols(); ++i) side.gram(i, t) = *products++;
    side.length(t) = std::sqrt(side.gram(t, t));
  }
}

void compress_side(Side& side, const dense::Compression& plan) {
  const Index cols = side.cols();
  const Matrix& Y = plan.combination;
  const Index kept = plan.recurrence.cols();
  side.X.transform(side.S.topLeftCorner(cols, cols).lazyProduct(Y));
  side.S.setIdentity();
  side.first_changed = side.S.cols();

  // As if the old columns were orthogonal, which is near enough to weigh corrections by.
  const Vector length = side.length.head(cols);
  const Vector floor = side.floor.head(cols);
  for (Index t = 0; t < Y.cols(); ++t) {
    side.length(t) = length.cwiseProduct(Y.col(t)).norm();
    side.floor(t) = floor.cwiseProduct(Y.col(t)).norm();
  }
  side.H.setZero();
  side.H.topLeftCorner(Y.cols(), kept) = plan.recurrence;
  side.overlap.setIdentity();
  side.expanded = kept;
}

}  // namespace

void Side::add(Index t, Index i, double a) {
  if (a == 0) return;
  S.col(t).head(cols()) += a * S.col(i).head(cols());
  H.row(i).head(expanded) -= a * H.row(t).head(expanded);
  if (t < expanded) H.col(t).head(cols()) += a * H.col(i).head(cols());
  for (Index l = 0; l < other->cols(); ++l)
    other->overlap(t, l) = overlap(l, t) += a * overlap(l, i);
  first_changed = std::min(first_changed, t);
}

void Side::scale(Index t, double a) {
  S.col(t) *= a;
  H.row(t) /= a;
  H.col(t) *= a;
  overlap.col(t) *= a;
  other->overlap.row(t) *= a;
  length(t) *= std::abs(a);
  floor(t) *= std::abs(a);
  first_changed = std::min(first_changed, t);
}

void Side::swap(Index t, Index i) {
  if (t == i) return;
  for (Matrix* M : {&S, &H, &overlap}) M->col(t).swap(M->col(i));
  for (Matrix* M : {&H, &other->overlap}) M->row(t).swap(M->row(i));
  for (Vector* v : {&length, &floor}) std::swap((*v)(t), (*v)(i));
  first_changed = std::min({first_changed, t, i});
}

void Side::open_image() {
  const Index image = cols();
  X.resize(image + 1);
  overlap.col(image).setZero();
  other->overlap.row(image).setZero();
  H.row(image).setZero();
  H.col(expanded).setZero();
  H(image, expanded++) = 1;
}

void Side::remove(Index t) {
  for (Index i = t; i + 1 < cols(); ++i) {
    X.local().col(i) = X.local().col(i + 1);
    for (Matrix* M : {&overlap, &gram}) M->col(i) = M->col(i + 1);
    for (Matrix* M : {&H, &other->overlap, &gram}) M->row(i) = M->row(i + 1);
    for (Vector* v : {&length, &floor}) (*v)(i) = (*v)(i + 1);
  }
  X.resize(cols() - 1);
}

BasisPair::BasisPair(MPI_Comm comm, const BlockView& right_start, const BlockView& left_start) {
  right.X = Basis(comm, right_start);
  left.X = Basis(comm, left_start);
  right.other = &left;
  left.other = &right;
  const Index ports = std::max(right.cols(), left.cols());
  reserve(ports + 1, ports + 1);

  sweep(0);
}

void BasisPair::reserve(Index columns, Index working) {
  if (columns > right.H.rows()) {
    columns = std::max(columns, right.H.rows() + right.H.rows() / 4);
    for (Side* side : {&right, &left}) {
      side->X.reserve(columns);
      enlarge(side->S, Matrix::Identity(columns, columns));
      for (Matrix* M : {&side->H, &side->overlap, &side->gram})
        enlarge(*M, Matrix::Zero(columns, columns));
      for (Vector* v : {&side->length, &side->floor})
        v->conservativeResizeLike(Vector::Zero(columns));
      side->first_changed = side->first_changed < side->cols() ? side->first_changed : columns;
    }
  }
  const auto at_least = [](std::vector<double>& buffer, Index size) {
    if (std::ssize(buffer) < size) buffer.resize(size);
  };
  at_least(products_, 2 * working * (right.H.rows() + working));
  at_least(workspace_, working * kernels::strip_rows);
}

void BasisPair::sweep(Index first) {
  const Event event("KrymorSweep");
  const Index cols = std::max(right.cols(), left.cols());
  reserve(cols, cols - std::min({first, right.first_changed, left.first_changed}));
  double* right_products = products_.data();
  double* left_products = right_products + product_count(right, first);
  const kernels::Side V = describe(right, first, right_products);
  const kernels::Side W = describe(left, first, left_products);
  const Index rows = right.X.local().rows();
  kernels::sweep(rows, V, W, workspace_.data());

  const Index count = product_count(right, first) + product_count(left, first);
  const Index combined =
      V.cols * (V.cols - V.first_combined) + W.cols * (W.cols - W.first_combined);
  check(PetscLogFlops(2 * static_cast<double>(rows) * static_cast<double>(count + combined)));
  sum(right.X.comm(), {right_products, static_cast<std::size_t>(count)});
  clear_pending(right);
  clear_pending(left);
  record(right, first, right_products);
  record(left, first, left_products);
}

void BasisPair::compress(const dense::RestartPlan& plan) {
  compress_side(right, plan.right);
  compress_side(left, plan.left);
  sweep(right.expanded);
}

}  // namespace krymor
