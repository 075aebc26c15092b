// Time responses of linear models.
#pragma once

#include <functional>

#include "krymor/state_space.hpp"
#include "krymor/system.hpp"

namespace krymor {

/// Values at ascending times, a column for each.
struct Signal {
  Vector times{};
  Matrix values{};
};

enum class InputKind {
  step,     ///< 1 on every input from t = 0.
  impulse,  ///< δ(t) on every input; the output leaves out D δ(t). In discrete time, a unit pulse.
  sampled   ///< Linear between the samples, and constant beyond them.
};

struct SimulateOptions {
  InputKind input = InputKind::step;
  Signal samples{};  ///< For InputKind::sampled.
  double until = 0;
  /// Equally spaced output times, from 0 to `until`. In discrete time there is one for each step.
  Index points = 501;
  /// For a large model: the local error of a step, relative to the size of the state.
  double tolerance = 1e-7;
  /// Called with the time reached.
  std::function<void(double)> monitor{};
};

/// From the state `initial`, or 0, by exact discretisation.
[[nodiscard]] Signal simulate(const StateSpace& model, const SimulateOptions& options,
                              const Vector& initial = {});

/// From the state 0, by PETSc's TS with adaptive steps. Collective.
[[nodiscard]] Signal simulate(const System& system, const SimulateOptions& options);

/// How long the step response of a model is worth watching.
[[nodiscard]] double settling_time(const StateSpace& model);

}  // namespace krymor
