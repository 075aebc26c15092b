// A basis as a PETSc binary file of Vecs, in an order of rows that does not depend on the ranks.
#include "krymor/basis_file.hpp"
#include "core/collective.hpp"
#include "core/text.hpp"
#include "io/petsc_binary.hpp"
#include "parallel/vec_file.hpp"

namespace krymor {
namespace {

Layout part_layout(MPI_Comm comm, Index local_rows, Index parts) {
  collectively(comm, [&] {
    if (parts < 1 || local_rows % parts != 0)
      throw InputError(fmt::format("{} local rows cannot be cut into {} parts", local_rows, parts));
  });
  return make_layout(comm, local_rows / parts);
}

}  // namespace

void save(const std::filesystem::path& path, const Basis& basis, Index parts) {
  const QuietErrors quiet;
  if (basis.comm() == MPI_COMM_NULL) throw InputError("the basis is empty");
  const MPI_Comm comm = basis.comm();
  const Layout layout = part_layout(comm, basis.local().rows(), parts);
  const Index rows = layout.local_rows;
  io::write_petsc_vectors(comm, path, basis.cols() * parts, [&](Index j) -> Block {
    return basis.local().col(j / parts).segment(j % parts * rows, rows);
  });
}

Basis load_basis(MPI_Comm comm, const std::filesystem::path& path, Index local_rows, Index parts) {
  const QuietErrors quiet;
  const Layout layout = part_layout(comm, local_rows, parts);
  const Index count = count_vecs(comm, path).first;
  if (count % parts != 0)
    throw InputError(fmt::format("{} holds {}, which make no columns of {} parts", path.string(),
                                 count_of(count, "vector"), parts));
  Basis basis(comm, local_rows);
  basis.resize(count / parts);
  const Handle<Vec> x = make_vec(layout);
  Index j = 0;
  for_each_vec(path, x, [&] {
    basis.local().col(j / parts).segment(j % parts * layout.local_rows, layout.local_rows) =
        local_values(x);
    ++j;
  });
  return basis;
}

}  // namespace krymor
