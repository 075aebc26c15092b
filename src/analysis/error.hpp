// Measuring max‖H − Ĥ‖₂ / max‖H‖₂.
#pragma once

#include "analysis/grid.hpp"
#include "dense/transfer.hpp"
#include "model/plant.hpp"

namespace krymor {

/// Between two small models, on a grid that has the resonances of both.
[[nodiscard]] ErrorMeasure dense_error(const dense::Transfer& full, const dense::Transfer& reduced,
                                       const Band& band);

/// The same, with the plant made dense. Collective.
[[nodiscard]] ErrorMeasure dense_error(const Plant& plant, const StateSpace& reduced,
                                       const Band& band);

/// From `count` solves with the plant, spread over the range of the reduced model and its highest
/// resonances. `go_on` is asked between them. Collective.
[[nodiscard]] ErrorMeasure sampled_error(const Plant& plant, const StateSpace& reduced,
                                         const Band& band, Index count,
                                         const std::function<bool()>& go_on = {});

/// A rough, repeatable figure for the seconds that one complex factorisation takes on one core.
/// It is known only once a real one has been made, or for a small plant; otherwise it is ∞.
[[nodiscard]] double sample_cost(const Plant& plant);

}  // namespace krymor
