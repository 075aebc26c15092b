#include "parallel/sparse.hpp"

namespace krymor {

Handle<Mat> assemble(MPI_Comm comm, const SparseRows& rows, Index block_size) {
  const auto m = static_cast<PetscInt>(rows.rows());
  Handle<Mat> A;
  check(MatCreate(comm, A.out()));
  check(MatSetSizes(A, m, m, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetBlockSize(A, static_cast<PetscInt>(block_size)));
  check(MatSetType(A, MATAIJ));
  check(
      MatSeqAIJSetPreallocationCSR(A, rows.starts.data(), rows.columns.data(), rows.values.data()));
  check(
      MatMPIAIJSetPreallocationCSR(A, rows.starts.data(), rows.columns.data(), rows.values.data()));
  return A;
}

bool has_entries(Mat A) {
  if (A == nullptr || has_type(A, MATIS)) return true;
  if (has_type(A, MATNEST)) {
    PetscInt rows = 0;
    PetscInt cols = 0;
    Mat** parts = nullptr;
    check(MatNestGetSubMats(A, &rows, &cols, &parts));
    for (PetscInt i = 0; i < rows * cols; ++i) {
      if (!has_entries(parts[i / cols][i % cols])) return false;
    }
    return true;
  }
  PetscBool has_rows = PETSC_FALSE;
  check(MatHasOperation(A, MATOP_GET_ROW, &has_rows));
  return has_rows == PETSC_TRUE;
}

SparseRows local_rows(Mat A, const Layout& layout) {
  auto source = Handle<Mat>::borrow(A);
  if (A != nullptr && !has_type(A, MATSEQAIJ) && !has_type(A, MATMPIAIJ)) {
    check(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, source.out()));
  }
  SparseRows rows;
  for (Index i = layout.first_row; i < layout.first_row + layout.local_rows; ++i) {
    if (A == nullptr) {
      rows.add(i, 1);
    } else {
      PetscInt count = 0;
      const PetscInt* columns = nullptr;
      const double* values = nullptr;
      check(MatGetRow(source, static_cast<PetscInt>(i), &count, &columns, &values));
      rows.columns.insert(rows.columns.end(), columns, columns + count);
      rows.values.insert(rows.values.end(), values, values + count);
      check(MatRestoreRow(source, static_cast<PetscInt>(i), &count, &columns, &values));
    }
    rows.end_row();
  }
  return rows;
}

Layout row_layout(Mat A) {
  PetscInt rows = 0;
  check(MatGetLocalSize(A, &rows, nullptr));
  return make_layout(comm_of(A), rows);
}

}  // namespace krymor
