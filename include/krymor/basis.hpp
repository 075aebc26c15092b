// Tall distributed matrices.
#pragma once

#include <petscvec.h>

#include <memory>

#include "krymor/matrix.hpp"

namespace krymor {

/// An n × k matrix whose rows are distributed like a Vec. Each rank keeps its rows in one
/// column-major array, which grows without being copied where the system allows that.
class Basis {
 public:
  using Local = Eigen::Map<Matrix, 0, Eigen::OuterStride<>>;
  using ConstLocal = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>;

  Basis() noexcept;
  /// No columns yet; this rank owns `local_rows` rows. Collective.
  Basis(MPI_Comm comm, Index local_rows);
  /// A copy of the columns of which this rank's rows are `local`. Collective.
  Basis(MPI_Comm comm, const Eigen::Ref<const Matrix>& local);
  Basis(Basis&&) noexcept;
  Basis& operator=(Basis&&) noexcept;
  ~Basis();

  [[nodiscard]] MPI_Comm comm() const;
  [[nodiscard]] Index rows() const;
  [[nodiscard]] Index cols() const;

  /// This rank's rows. Valid until the basis outgrows its reserve.
  [[nodiscard]] Local local();
  [[nodiscard]] ConstLocal local() const;

  /// Column j as a Vec that shares the basis's memory and is owned by it. Valid as long as
  /// local(); ask again after the basis has changed, as PETSc caches norms. Collective.
  [[nodiscard]] Vec column(Index j) const;

  /// Makes room for `columns`, or throws on every rank if they cannot fit in memory. Collective.
  void reserve(Index columns);
  /// Keeps the leading columns; new ones are not initialised. Collective beyond the reserve.
  void resize(Index columns);
  /// Collective beyond the reserve.
  void append(const Eigen::Ref<const Matrix>& local);
  /// V ← V Y in place, on local rows. Collective if Y is wider than the reserve.
  void transform(const Matrix& Y);

  /// x ← V y. Collective.
  void lift(const Vector& y, Vec x) const;
  /// Vᵀx. Collective.
  [[nodiscard]] Vector dot(Vec x) const;

 private:
  struct Storage;
  std::unique_ptr<Storage> storage_;
};

}  // namespace krymor
