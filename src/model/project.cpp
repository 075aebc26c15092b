#include "model/project.hpp"

#include "core/petsc.hpp"

namespace krymor {
namespace {

// Fills Wᵀ[E V, A V] a few columns at a time, so that no second basis is ever held.
void fill(const Pencil& pencil, const BlockView& V, const BlockView& W, auto&& E, auto&& A) {
  constexpr Index width = 16;
  for (Index j = 0; j < V.cols() && W.cols() > 0; j += width) {
    const Index count = std::min(width, V.cols() - j);
    Block images(V.rows(), 2 * count);
    pencil.E(V.middleCols(j, count), images.leftCols(count));
    pencil.A(V.middleCols(j, count), images.rightCols(count));
    const Matrix products = inner(pencil.comm(), W, images);
    E.middleCols(j, count) = products.leftCols(count);
    A.middleCols(j, count) = products.rightCols(count);
  }
}

}  // namespace

void extend_projection(const Plant& plant, const BlockView& V, const BlockView& W,
                       StateSpace& model) {
  const Event event("KrymorProject");
  const Index rows = model.A.rows();
  const Index cols = model.A.cols();
  const Index new_rows = W.cols() - rows;
  const Index new_cols = V.cols() - cols;
  model.A.conservativeResize(W.cols(), V.cols());
  model.E.conservativeResize(W.cols(), V.cols());
  model.B.conservativeResize(W.cols(), plant.inputs());
  model.C.conservativeResize(plant.outputs(), V.cols());

  fill(plant.pencil, V.rightCols(new_cols), W, model.E.rightCols(new_cols),
       model.A.rightCols(new_cols));
  fill(plant.pencil.transposed(), W.rightCols(new_rows), V.leftCols(cols),
       model.E.bottomLeftCorner(new_rows, cols).transpose(),
       model.A.bottomLeftCorner(new_rows, cols).transpose());
  model.B.bottomRows(new_rows) = inner(plant.comm(), W.rightCols(new_rows), plant.B);
  model.C.rightCols(new_cols) = inner(plant.comm(), plant.Ct, V.rightCols(new_cols));
  model.D = plant.D;
  model.dt = plant.dt;
}

StateSpace project(const Plant& plant, const BlockView& V, const BlockView& W) {
  StateSpace model;
  extend_projection(plant, V, W, model);
  return model;
}

void to_state_side(const Pencil& pencil, Basis& W) {
  if (!pencil.has_mass()) return;
  for (Index j = 0; j < W.cols(); ++j) W.local().col(j) = pencil.transposed().E(W.local().col(j));
}

std::pair<Basis, Basis> identity_bases(const Pencil& pencil) {
  const Layout& layout = pencil.layout();
  const Block I = dense::identity(layout.rows).middleRows(layout.first_row, layout.local_rows);
  return {Basis(layout.comm, I), Basis(layout.comm, pencil.transposed().E(I))};
}

}  // namespace krymor
