// One call of reduce(): what a method is given, and where it leaves its result.
#pragma once

#include "dense/realize.hpp"
#include "dense/stability.hpp"
#include "krymor/reduce.hpp"
#include "model/plant.hpp"

namespace krymor {

struct Job {
  const Plant& plant;
  ReduceOptions options;  ///< Checked; has an order or a tolerance, never both.
  Reduction result{};
  dense::StableRegion region{};
  /// An earlier, smaller model, from which the error is estimated where it cannot be measured.
  std::optional<StateSpace> coarser{};
  bool is_exact = false;

  [[nodiscard]] MPI_Comm comm() const { return plant.comm(); }
  [[nodiscard]] Index order() const { return options.order.value_or(0); }

  void note(std::string text) { result.notes.push_back(std::move(text)); }
  void warn(std::string text) { result.warnings.push_back(std::move(text)); }

  /// Tells the monitor, and returns false once the caller has asked to stop. Collective.
  bool go_on(const Progress& progress);

  /// Poles further out than this cannot matter in the band, and count as infinite.
  [[nodiscard]] double horizon() const;

  /// Takes the model, and with it the bases V Y and W Z if there are any.
  void deliver(const dense::Realization& realized, Basis V = {}, Basis W = {});
};

// The methods, one to a file.
void reduce_by_lanczos(Job& job);

}  // namespace krymor
