// The small model on which a plant is balanced and measured.
#pragma once

#include <memory>

#include "analysis/surrogate.hpp"
#include "dense/balance.hpp"
#include "dense/transfer.hpp"
#include "krylov/pole_probe.hpp"

namespace krymor {

/// H = stable + kept + s·slope, to within the uncertainty.
struct StandIn {
  StandIn(const StateSpace& model, std::optional<double> shift) : whole(model, shift) {}

  dense::Transfer whole;
  dense::Balanced stable;   ///< With the feedthrough.
  dense::Realization kept;  ///< The plant's unstable and marginal poles.
  Matrix slope;             ///< Empty for a proper plant.
  dense::StableRegion region;

  Band band;  ///< Where errors count.
  Grid grid;
  std::vector<ComplexMatrix> values;  ///< Of `whole` on the grid.
  double gain = 0;                    ///< Its peak.

  /// `reduced`, a model of the stable part, with the rest of H added.
  [[nodiscard]] dense::Realization complete(const dense::Realization& reduced,
                                            bool with_kept = true) const;
  /// Its error on the grid alone, or the first error above `enough`: quick, and never too high.
  [[nodiscard]] double rough_error(const dense::Transfer& model, double enough = infinity) const;
};

/// The plant itself if it is small, or else a Surrogate. All but stand_in() is collective.
class Reference {
 public:
  Reference(const Plant& plant, bool is_improper, const Band& band, Index dense_limit,
            Surrogate::Monitor monitor = {});

  /// Makes it good enough to judge errors of this size by.
  void refine(double tolerance);

  /// Exists on rank 0 only: use it inside decide().
  [[nodiscard]] const StandIn& stand_in() const { return *stand_in_; }
  [[nodiscard]] bool is_projection() const { return surrogate_ != nullptr; }
  [[nodiscard]] bool can_improve() const { return surrogate_ && !surrogate_->has_stopped(); }
  /// An estimate of the stand-in's own error, relative to the peak gain.
  [[nodiscard]] double uncertainty() const {
    return surrogate_ ? surrogate_->assessment().error : 0;
  }
  [[nodiscard]] std::vector<Complex> shifts() const;

  /// The error of `model` against the stand-in, raised to what solves with the plant show: where
  /// that error peaks, and where the stand-in is most in doubt. If they show the stand-in itself to
  /// be off by a tenth of `tolerance`, it is mended there and `mended` is set: start again.
  struct Verdict {
    ErrorMeasure error;
    bool mended = false;
  };
  [[nodiscard]] Verdict judge(const StateSpace& model, double tolerance, bool may_mend);

  /// The bases that the stand-in's Y and Z refer to. Nothing can be refined after this.
  [[nodiscard]] std::pair<Basis, Basis> release();

 private:
  void take_apart(const dense::Realization& pencil, const std::function<bool(Complex)>& is_genuine);
  [[nodiscard]] std::optional<dense::Spectrum> genuine_poles();
  [[nodiscard]] std::pair<ComplexMatrix, Matrix> dense_sample(double frequency) const;

  const Plant& plant_;
  Band band_;
  double horizon_;
  bool steady_pole_ = false;
  std::unique_ptr<Surrogate> surrogate_;
  PoleProbe probe_{plant_};
  StateSpace dense_;  // the plant, if it is small
  std::optional<StandIn> stand_in_;
};

/// Poles of an improper plant that lie further out than this count as infinite.
[[nodiscard]] inline double horizon_of(const Band& band) { return 1e4 * band.high; }
/// Where a term s·M is given its poles: in the band, s/(1 + s/w) is s to 1 part in 10⁷.
[[nodiscard]] inline double slope_pole_of(const Band& band) { return 1e7 * band.high; }

}  // namespace krymor
