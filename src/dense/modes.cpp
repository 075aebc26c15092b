#include "dense/modes.hpp"

namespace krymor::dense {

Realization keep_modes(const Realization& from, Index k, const ModeScore& score) {
  const StateSpace& model = from.model;
  const Eigensystem modes = eigensystem(model.A);
  const ComplexMatrix CX = ComplexMatrix(model.C.cast<Complex>()) * modes.X;
  const ComplexMatrix BY = ComplexMatrix(model.B.transpose().cast<Complex>()) * modes.Y;
  const auto score_of = [&](Complex pole) {
    const auto j = static_cast<Index>(match({pole}, modes.values).front());
    return score(pole, CX.col(j).norm() * BY.col(j).norm());
  };
  const Invariant kept = split(model.A, highest(k, score_of)).chosen;
  StateSpace reduced = part(model, kept);
  reduced.D = model.D;
  return from.then(reduced, kept.Y, kept.Z);
}

}  // namespace krymor::dense
