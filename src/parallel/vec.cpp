#include "parallel/vec.hpp"

#include <fmt/format.h>

#include "core/collective.hpp"

namespace krymor {

Block local_values(Vec x) {
  PetscInt rows = 0;
  const double* array = nullptr;
  check(VecGetLocalSize(x, &rows));
  Block values(rows, 1);
  check(VecGetArrayRead(x, &array));
  std::copy_n(array, rows, values.data());
  check(VecRestoreArrayRead(x, &array));
  return values;
}

void set_local_values(Vec x, const BlockView& values) {
  double* array = nullptr;
  check(VecGetArrayWrite(x, &array));
  std::copy_n(values.data(), values.rows(), array);
  check(VecRestoreArrayWrite(x, &array));
}

Layout layout_of(Vec x) {
  if (x == nullptr) throw InputError("a vector is missing");
  PetscInt rows = 0;
  check(VecGetLocalSize(x, &rows));
  return make_layout(comm_of(x), rows);
}

Handle<Vec> make_vec(const Layout& layout) {
  Handle<Vec> x;
  check(VecCreate(layout.comm, x.out()));
  check(
      VecSetSizes(x, static_cast<PetscInt>(layout.local_rows), static_cast<PetscInt>(layout.rows)));
  check(VecSetType(x, VECSTANDARD));
  return x;
}

void require_layout(Vec x, const Layout& layout, std::string_view what) {
  collectively(layout.comm, [&] {
    if (x == nullptr) throw InputError(fmt::format("{} is missing", what));
    PetscInt rows = 0;
    PetscInt local_rows = 0;
    check(VecGetSize(x, &rows));
    check(VecGetLocalSize(x, &local_rows));
    if (rows != layout.rows)
      throw InputError(fmt::format("{} has the length {}, not {}", what, rows, layout.rows));
    if (local_rows != layout.local_rows) {
      throw InputError(fmt::format("{} has {} rows on rank {}, not {}", what, local_rows,
                                   rank_of(layout.comm), layout.local_rows));
    }
  });
}

}  // namespace krymor
