#include "parallel/redistribute.hpp"

#include <array>
#include <memory>

#include "core/collective.hpp"

namespace krymor {
namespace {

// For MPI_Alltoallv, in rows.
struct Parcels {
  std::vector<int> counts, offsets;

  // What `mine` has in common with the rows from `first` to `end`.
  void add(RowRange mine, Index first, Index end) {
    const Index from = std::clamp(first, mine.first, mine.first + mine.count);
    offsets.push_back(static_cast<int>(from - mine.first));
    counts.push_back(static_cast<int>(std::clamp(end, from, mine.first + mine.count) - from));
  }
};

}  // namespace

Block fetch_rows(MPI_Comm comm, const BlockView& X, Index first, RowRange wanted) {
  using Ranges = std::array<std::int64_t, 4>;
  const Ranges mine{first, first + X.rows(), wanted.first, wanted.first + wanted.count};
  std::vector<Ranges> all(size_of(comm));
  MPI_Allgather(mine.data(), 4, MPI_INT64_T, all.data(), 4, MPI_INT64_T, comm);
  Parcels out;
  Parcels in;
  for (const Ranges& other : all) {
    out.add({first, X.rows()}, other[2], other[3]);
    in.add(wanted, other[0], other[1]);
  }
  Block Y;
  collectively(comm, [&] { Y.resize(wanted.count, X.cols()); });
  for (Index j = 0; j < X.cols(); ++j) {
    MPI_Alltoallv(X.data() + j * X.outerStride(), out.counts.data(), out.offsets.data(), MPI_DOUBLE,
                  Y.data() + j * Y.rows(), in.counts.data(), in.offsets.data(), MPI_DOUBLE, comm);
  }
  return Y;
}

SparseRows fetch_rows(Mat A, RowRange wanted) {
  PetscInt size = 0;
  Handle<IS> rows;
  Handle<IS> columns;
  check(MatGetSize(A, &size, nullptr));
  check(ISCreateStride(PETSC_COMM_SELF, static_cast<PetscInt>(wanted.count),
                       static_cast<PetscInt>(wanted.first), 1, rows.out()));
  check(ISCreateStride(PETSC_COMM_SELF, size, 0, 1, columns.out()));
  const std::array<IS, 2> sets{rows, columns};
  Mat* part = nullptr;
  check(MatCreateSubMatrices(A, 1, sets.data(), &sets[1], MAT_INITIAL_MATRIX, &part));
  const auto destroy = [](Mat* all) { static_cast<void>(MatDestroySubMatrices(1, &all)); };
  const std::unique_ptr<Mat, decltype(destroy)> guard(part, destroy);
  SparseRows fetched;
  collectively(comm_of(A), [&] {
    fetched = local_rows(*part, {PETSC_COMM_SELF, wanted.count, wanted.count, 0});
  });
  return fetched;
}

}  // namespace krymor
