// The small least-squares problems behind residuals of matrix equations.
#pragma once

#include "dense/equations.hpp"

namespace krymor::dense {

/// R ← the triangular factor of [R; X], for a square upper triangular R. Does not throw.
void absorb_rows(Eigen::Ref<Matrix> R, const Eigen::Ref<const Matrix>& X);

/// The Y that minimises ‖A₁ Y J₂ᵀ + J₁ Y A₂ᵀ + F‖, or ‖A₁ Y A₂ᵀ − J₁ Y J₂ᵀ + F‖, in the Frobenius
/// norm. The Aᵢ are tall, and Jᵢ = [I; 0] has the shape of Aᵢ.
[[nodiscard]] Matrix sylvester_least_squares(const Matrix& A1, const Matrix& A2, const Matrix& F,
                                             Time time);

}  // namespace krymor::dense
