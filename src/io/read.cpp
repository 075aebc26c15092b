// From the matrices of a file to a distributed System.
#include "core/collective.hpp"
#include "core/memory.hpp"
#include "io/roles.hpp"
#include "krymor/io.hpp"
#include "model/plant.hpp"

namespace krymor {

LoadedModel read(MPI_Comm comm, const std::string& model, const ReadOptions& options) {
  const QuietErrors quiet;
  const Event event("KrymorRead");
  if (model.starts_with("builtin:")) return {builtin(comm, model.substr(8), options.solver)};
  io::Roles roles = io::assign_roles(comm, model, options);
  auto& m = roles.matrices;
  const Layout layout = split_rows(comm, m["B"].rows);
  const auto square = [&](const char* name) {
    if (!m.contains(name)) return Handle<Mat>();
    return assemble(comm, io::to_rows(std::move(m[name]), layout));
  };
  const Block B = io::to_block(std::move(m["B"]), layout);
  if (m.contains("C")) m["C"].transpose();
  const Block Ct = m.contains("C") ? io::to_block(std::move(m["C"]), layout) : B;
  const Matrix D = io::to_matrix(comm, std::move(m["D"]));
  const Pencil pencil = m.contains("K")
                            ? Pencil(square("M"), square("damping"), square("K"), options.solver)
                            : Pencil(square("A"), square("E"), options.solver);
  return {System(make_plant(pencil, B, Ct, D, roles.dt)), roles.notes, roles.warnings, roles.files};
}

}  // namespace krymor
