// What the file formats have in common. Their messages leave the file's name to the caller.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "io/entries.hpp"
#include "io/output.hpp"

namespace krymor::io {

/// Structs and the like may be nested this deep.
inline constexpr int max_nesting = 32;

/// Something that a file holds.
struct Variable {
  std::string name{};      ///< "sys.A" within a struct; empty if the format has no names.
  std::string obstacle{};  ///< Why it cannot be read as a matrix, if that is known ahead.
  bool is_object = false;  ///< It may hide a model, and `obstacle` says how to export that.
  std::function<Entries()> load{};
};

/// A matrix on its way to a file: whole, or this rank's rows.
struct Outgoing {
  std::string name;
  Block dense{};
  bool transposed = false;  ///< The file gets the transpose of `dense`.
  std::optional<SparseRows> sparse{};
  Index sparse_cols = 0;

  [[nodiscard]] Index rows() const { return sparse ? sparse->rows() : dense.rows(); }
  [[nodiscard]] Index cols() const { return sparse ? sparse_cols : dense.cols(); }
};

/// Calls `visit(row, column, value)` for each entry, row by row.
template <class Visit>
void for_each_entry(const SparseRows& rows, const Visit& visit) {
  for (Index i = 0; i < rows.rows(); ++i) {
    for (PetscInt e = rows.starts[i]; e < rows.starts[i + 1]; ++e) {
      visit(i, rows.columns[e], rows.values[e]);
    }
  }
}

[[nodiscard]] bool is_mat(std::string_view bytes);
[[nodiscard]] std::vector<Variable> mat_variables(const std::filesystem::path& path,
                                                  std::string_view bytes);

// These take whole matrices that are not marked as transposed.
void write_mat(const PendingFile& file, const std::vector<Outgoing>& matrices);
void write_matrix_market(PendingFile& file, const Outgoing& matrix);

/// Writes matrices whose rows are spread over the ranks. Collective.
void write_distributed(MPI_Comm comm, const std::filesystem::path& path,
                       std::vector<Outgoing> matrices);

}  // namespace krymor::io
