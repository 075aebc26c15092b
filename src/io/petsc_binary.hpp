// PETSc's binary files, as MatView and VecView write them. Unlike MatLoad, these routines take
// indices of either width, check every size, and fail on all ranks together.
#pragma once

#include "io/formats.hpp"

namespace krymor::io {

[[nodiscard]] bool is_petsc_binary(std::string_view bytes);

/// The objects of a file, named for the parts that their order and sizes suggest. They have no
/// `load`: PetscPart reads them.
[[nodiscard]] std::vector<Variable> petsc_variables(std::string_view bytes);

/// A Mat, Vec or IS in a file.
struct StoredObject {
  Index rows = 0, cols = 1;
  bool is_matrix = false, is_sparse = false, is_index_set = false;
  std::size_t index_size = 4;
  std::string_view lengths{}, columns{}, values{};
};

/// The `part`-th of `parts` equal shares of the rows of a file's `object`-th object.
class PetscPart {
 public:
  PetscPart(std::string_view bytes, std::size_t object, int part, int parts);

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Entries finish(const Tally& tally) const;

 private:
  [[nodiscard]] Index length_of(Index row) const;

  StoredObject object_;
  Index first_ = 0, last_ = 0, count_ = 0;
};

/// Writes the matrices one after another; each rank writes its own rows. Collective.
void write_petsc_binary(MPI_Comm comm, const std::filesystem::path& path,
                        const std::vector<Outgoing>& matrices);
/// The same for `count` Vecs, of which `vector` gives this rank's rows.
void write_petsc_vectors(MPI_Comm comm, const std::filesystem::path& path, Index count,
                         const std::function<Block(Index)>& vector);

}  // namespace krymor::io
