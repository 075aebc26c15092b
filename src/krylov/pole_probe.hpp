// Telling the plant's own unstable poles from those that a projection makes up.
#pragma once

#include <vector>

#include "dense/stability.hpp"
#include "model/plant.hpp"

namespace krymor {

class PoleProbe {
 public:
  explicit PoleProbe(const Plant& plant) : plant_(plant) {}

  /// Whether the plant has an unstable pole about where this one is. It takes inverse iteration,
  /// and so a factorisation, unless the place has been asked about before. Collective.
  [[nodiscard]] bool confirms(Complex pole, const dense::StableRegion& region);

 private:
  const Plant& plant_;
  std::vector<std::pair<Complex, bool>> verdicts_;
};

}  // namespace krymor
