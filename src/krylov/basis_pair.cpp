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

// The first column that a pending operation reads.
Index first_source(const Side& side) {
  Index first = std::min(side.first_changed, side.cols());
  for (Index t = first; t < side.cols(); ++t) {
    for (Index i = 0; i < first; ++i) first = side.S(i, t) != 0 ? i : first;
  }
  return first;
}

kernels::Side describe(Side& side, Index first, Index compared, bool with_probe) {
  const Index changed = std::min(side.first_changed, side.cols());
  const Index start = std::min({first_source(side), compared, with_probe ? side.probed : compared});
  const Index stride = side.X.local().outerStride();
  kernels::Side described{
      .X = {side.X.local().data() + start * stride, stride, side.cols() - start},
      .S = {side.S.data() + changed * side.S.rows() + start, side.S.rows(), side.cols() - changed},
      .first_measured = first - start,
      .first_compared = compared - start};
  if (with_probe) {
    described.probe = side.probe.data();
    described.first_probed = side.probed - start;
    described.probed = std::max<Index>(first - side.probed, 0);
    described.probe_weights = side.signs.data() + side.probed;
    side.probed += described.probed;
  }
  return described;
}

void clear_pending(Side& side) {
  for (Index t = side.first_changed; t < side.cols(); ++t) {
    side.S.col(t).setZero();
    side.S(t, t) = 1;
  }
  side.first_changed = side.S.cols();
}

void record(Side& side, Index first, Index compared, bool with_probe, const double* products) {
  side.loss = 0;
  for (Index t = first; t < side.cols(); ++t) {
    for (Index i = 0; i < side.other->cols(); ++i) {
      side.overlap(i, t) = side.other->overlap(t, i) = i < compared ? 0 : *products++;
    }
    for (Index i = first; i < side.cols(); ++i) side.gram(i, t) = *products++;
    side.length(t) = std::sqrt(side.gram(t, t));
    const double probed = with_probe ? std::abs(*products++) : 0;
    if (probed > 0) side.loss = std::max(side.loss, probed / side.length(t));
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
  side.probe.setZero();
  side.probed = 0;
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

BasisPair::BasisPair(MPI_Comm comm, const BlockView& right_start, const BlockView& left_start,
                     bool with_probes)
    : with_probes_(with_probes) {
  right.X = Basis(comm, right_start);
  left.X = Basis(comm, left_start);
  right.other = &left;
  left.other = &right;
  const Index ports = std::max(right.cols(), left.cols());
  reserve(ports + 1, ports + 1);
  // One more, so that a rank without rows has a probe too.
  if (with_probes) right.probe = left.probe = Vector::Zero(right_start.rows() + 1);
  sweep(0);
}

void BasisPair::reserve(Index columns, Index working) {
  for (Side* side : {&right, &left}) side->X.reserve(columns);
  if (columns > right.H.rows()) {
    columns = std::max(columns, right.H.rows() + right.H.rows() / 4);
    for (Side* side : {&right, &left}) {
      enlarge(side->S, Matrix::Identity(columns, columns));
      for (Matrix* M : {&side->H, &side->overlap, &side->gram})
        enlarge(*M, Matrix::Zero(columns, columns));
      for (Vector* v : {&side->length, &side->floor})
        v->conservativeResizeLike(Vector::Zero(columns));
      side->signs = random_block({MPI_COMM_NULL, columns, columns, 0}, 1, 12).cwiseSign();
      side->first_changed = side->first_changed < side->cols() ? side->first_changed : columns;
    }
  }
  const auto at_least = [](std::vector<double>& buffer, Index size) {
    if (std::ssize(buffer) < size) buffer.resize(size);
  };
  at_least(products_, 2 * working * (right.H.rows() + working + 1));
  at_least(workspace_, working * kernels::strip_rows + 8);
}

void BasisPair::sweep(Index first, Index compared) {
  const Event event("KrymorSweep");
  const Index cols = std::max(right.cols(), left.cols());
  reserve(cols, cols - std::min({first, right.first_changed, left.first_changed}));
  kernels::Side V = describe(right, first, compared, with_probes_);
  kernels::Side W = describe(left, first, compared, with_probes_);
  V.products = products_.data();
  W.products = V.products + product_count(V, W);
  const Index rows = right.X.local().rows();
  kernels::sweep(rows, V, W, workspace_.data());

  const Index count = product_count(V, W) + product_count(W, V);
  const Index combined = V.X.cols * V.S.cols + W.X.cols * W.S.cols;
  check(PetscLogFlops(2 * static_cast<double>(rows) * static_cast<double>(count + combined)));
  sum(right.X.comm(), {V.products, static_cast<std::size_t>(count)});
  clear_pending(right);
  clear_pending(left);
  record(right, first, compared, with_probes_, V.products);
  record(left, first, compared, with_probes_, W.products);
}

void BasisPair::compress(const dense::RestartPlan& plan) {
  compress_side(right, plan.right);
  compress_side(left, plan.left);
  sweep(right.expanded);
}

}  // namespace krymor
