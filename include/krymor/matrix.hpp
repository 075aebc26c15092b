// Small dense matrices, the same on every rank.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <limits>

namespace krymor {

using Index = Eigen::Index;
using Complex = std::complex<double>;

// DontAlign lets these pass between krymor and code built for another instruction set.
using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::DontAlign>;
using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::DontAlign>;
using ComplexMatrix = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::DontAlign>;

inline constexpr double infinity = std::numeric_limits<double>::infinity();

}  // namespace krymor
