// The leading left singular vectors of a tall matrix that arrives a few columns at a time.
#pragma once

#include <optional>

#include "krymor/basis.hpp"
#include "parallel/linear_map.hpp"

namespace krymor {

/// X ≈ Q L with Q orthonormal in the mass matrix and L small. New columns are orthogonalised into
/// Q, and whenever that has doubled, an SVD of L cuts both back. All members are collective.
class StreamingSvd {
 public:
  /// Keeps at most `most` singular values, and none below `floor` times the first.
  StreamingSvd(const Layout& layout, Mat mass, Index most, double floor);

  void add(const BlockView& X);

  struct Result {
    Basis U;
    Vector values;
    double dropped;  ///< A bound on the Frobenius norm of all that was cut.
  };
  [[nodiscard]] Result result() const;

 private:
  void compress();

  std::optional<LinearMap> mass_;
  Index most_, rank_ = 0;
  double floor_, dropped_ = 0;
  Basis Q_;
  Matrix L_;
};

}  // namespace krymor
