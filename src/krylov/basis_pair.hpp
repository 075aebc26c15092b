// The bases of a two-sided process, with column operations that are carried out late.
#pragma once

#include <vector>

#include "dense/restart_plan.hpp"
#include "parallel/block.hpp"

namespace krymor {

/// One of the two bases, X, with Op X(:, 1:expanded) = X H. A column operation changes only the
/// small matrices at once; the long vectors follow in the next sweep. Nothing here communicates or
/// calls BLAS, so the small matrices have the same bits on every rank.
struct Side {
  Basis X;
  Matrix H;
  Matrix S;        ///< The basis is the stored X times S.
  Matrix overlap;  ///< YᵀX, for the other basis Y.
  Matrix gram;     ///< XᵀX among the columns that the last sweep measured, as they were then.
  Vector length;   ///< Of each column; exact just after it was measured.
  Vector floor;    ///< A column no longer than this is a rounding error.
  Index expanded = 0, first_changed = 0;

  /// If it is kept, the sum of the first `probed` columns with random signs. Its product with a
  /// column of Y estimates the norm of that column's overlaps with them.
  Vector probe, signs;
  Index probed = 0;
  double loss = 0;  ///< The largest such product of a measured column, over its length.

  Side* other = nullptr;

  [[nodiscard]] Index cols() const { return X.cols(); }

  /// xₜ ← xₜ + a xᵢ, for an expanded column i.
  void add(Index t, Index i, double a);
  void scale(Index t, double a);
  /// Of two expanded columns.
  void swap(Index t, Index i);

  /// Adds a column for Op times the first column not yet expanded; the caller fills it.
  void open_image();
  /// Takes a column that is not expanded for zero. Only with no operation pending.
  void remove(Index t);
};

class BasisPair {
 public:
  /// Starts V and W with these blocks. Collective.
  BasisPair(MPI_Comm comm, const BlockView& right_start, const BlockView& left_start,
            bool with_probes);
  BasisPair(const BasisPair&) = delete;
  BasisPair& operator=(const BasisPair&) = delete;

  Side right, left;

  /// Room for this many columns a side, with up to `working` of them changing at once. Collective.
  void reserve(Index columns, Index working);

  /// Carries out the pending operations and measures overlap, gram and length of the columns from
  /// `first` on: one pass over V and W, one reduction, no allocation. Their overlaps with the
  /// columns before `compared` are taken for zero, and those are read only if an operation needs
  /// them. Collective.
  void sweep(Index first, Index compared = 0);

  /// Replaces the bases by the combinations in the plan, which keeps WᵀV = I. Collective.
  void compress(const dense::RestartPlan& plan);

 private:
  bool with_probes_;

  std::vector<double> products_, workspace_;
};

}  // namespace krymor
