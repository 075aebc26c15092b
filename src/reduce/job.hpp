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
  bool is_improper = false;
  Reduction result{};
  dense::StableRegion region{};
  /// An earlier, smaller model, from which the error is estimated where it cannot be measured.
  std::optional<StateSpace> coarser{};
  bool is_exact = false, is_measured = false;
  bool was_asked_to_stop = false;  ///< On this rank.

  [[nodiscard]] MPI_Comm comm() const { return plant.comm(); }
  [[nodiscard]] Index order() const { return options.order.value_or(0); }

  void note(std::string text) { result.notes.push_back(std::move(text)); }
  void warn(std::string text) { result.warnings.push_back(std::move(text)); }

  void warn_of_lost_poles(const dense::Spectrum& poles);

  [[nodiscard]] bool keeps_unstable() const {
    return options.keep_unstable || options.restart == Stabilization::none;
  }

  /// Whether the caller has asked this rank to stop.
  [[nodiscard]] bool should_stop();

  /// Tells the monitor, and returns false once the caller has asked to stop. Collective.
  bool go_on(const Progress& progress);

  /// Poles further out than this count as infinite; ∞ for a proper plant.
  [[nodiscard]] double horizon() const;

  /// Takes the model, and with it the bases V Y and W Z if there are any.
  void deliver(const dense::Realization& realized, Basis V = {}, Basis W = {});
};

// The methods.
void reduce_automatically(Job& job);
void reduce_by_lanczos(Job& job);
void reduce_by_arnoldi(Job& job);
void reduce_by_dual_arnoldi(Job& job);
void reduce_by_rational(Job& job);
void reduce_by_irka(Job& job);
void reduce_by_modes(Job& job);
void reduce_by_bt(Job& job);
void reduce_by_spa(Job& job);
void reduce_by_hankel(Job& job);
void reduce_by_lqg(Job& job);
void reduce_by_stochastic(Job& job);
void reduce_by_positive_real(Job& job);
void reduce_by_weighted(Job& job);
void reduce_by_cross_gramian(Job& job);
void reduce_by_pod(Job& job);
void reduce_by_empirical(Job& job);

/// The variant of a method that keeps M, damping and K.
void keep_second_order(Job& job, void (*method)(Job&), bool is_krylov);

}  // namespace krymor
