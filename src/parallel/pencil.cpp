#include "parallel/pencil.hpp"

#include <cmath>

#include "core/text.hpp"
#include "parallel/sparse.hpp"

namespace krymor {

struct Pencil::Shared {
  ShiftedSolver solver;
  Layout layout;
  bool second_order;

  // Indices into the solver's terms.
  enum Term { E = 0, A = 1, M = 0, D = 1, K = 2 };

  [[nodiscard]] Weights weights(Complex s) const {
    if (std::isinf(s.real())) return {1.0, 0.0, 0.0};
    return second_order ? Weights{s * s, s, 1.0} : Weights{s, -1.0, 0.0};
  }

  [[nodiscard]] Block apply(Term term, const BlockView& X, bool transposed) const {
    return solver.terms()[term](X, transposed);
  }

  // (σM + D) X, or with the transposes.
  [[nodiscard]] Block drag(double s, const Block& X, bool transposed) const {
    return s * apply(M, X, transposed) + apply(D, X, transposed);
  }
  [[nodiscard]] ComplexBlock drag(Complex s, const ComplexBlock& X, bool transposed) const {
    const Block parts = real_and_imaginary(X);
    return s * from_parts(apply(M, parts, transposed)) + from_parts(apply(D, parts, transposed));
  }

  [[nodiscard]] Block divide(double s, const Block& X, bool transposed) {
    Block Y(X.rows(), X.cols());
    solver.solve(weights(s), X, Y, transposed);
    return Y;
  }
  [[nodiscard]] ComplexBlock divide(Complex s, const ComplexBlock& X, bool transposed) {
    return solver.complex_solve(weights(s), X, transposed);
  }

  // [σI −I; K σM + D] [q; v] = [f; g], or its transpose, through Q = σ²M + σD + K.
  template <class Scalar, class Tall>
  [[nodiscard]] Tall eliminate(Scalar s, const Tall& X, bool transposed) {
    const Index n = X.rows() / 2;
    const Tall f = X.topRows(n);
    const Tall g = X.bottomRows(n);
    Tall Y(X.rows(), X.cols());
    if (transposed) {
      const Tall v = divide(s, Tall(f + s * g), true);
      Y.topRows(n) = drag(s, v, true) - g;
      Y.bottomRows(n) = v;
    } else {
      const Tall q = divide(s, Tall(g + drag(s, f, false)), false);
      Y.topRows(n) = q;
      Y.bottomRows(n) = s * q - f;
    }
    return Y;
  }

  [[noreturn]] void fail(Complex s, const NumericalError& error) const {
    const char* mass = second_order ? "M" : "E";
    const char* shifted = second_order ? "σ²M + σD + K" : "σE − A";
    throw NumericalError(fmt::format("cannot solve with {} at the shift {}: {}",
                                     std::isinf(s.real()) ? mass : shifted, to_text(s),
                                     error.what()));
  }
};

Pencil::Pencil(Mat A, Mat E, const SolverOptions& options) {
  const Layout layout = row_layout(A);
  shared_ = std::make_shared<Shared>(Shared{ShiftedSolver({E, A}, layout, options), layout, false});
}

Pencil::Pencil(Mat M, Mat D, Mat K, const SolverOptions& options) {
  const Layout half = row_layout(K);
  auto damping = Handle<Mat>::borrow(D);
  if (D == nullptr)
    damping = assemble(half.comm, {.starts = std::vector<PetscInt>(half.local_rows + 1)});
  shared_ = std::make_shared<Shared>(Shared{ShiftedSolver({M, damping, K}, half, options),
                                            make_layout(half.comm, 2 * half.local_rows), true});
}

const Layout& Pencil::layout() const { return shared_->layout; }
ShiftedSolver& Pencil::solver() const { return shared_->solver; }
bool Pencil::has_mass() const { return solver().terms()[0].matrix() != nullptr; }
bool Pencil::is_second_order() const { return shared_->second_order; }
bool Pencil::is_symmetric() const { return solver().is_symmetric(); }

Pencil Pencil::transposed() const {
  Pencil other = *this;
  other.transposed_ = !transposed_;
  return other;
}

void Pencil::A(const BlockView& X, Eigen::Ref<Block> Y) const {
  const Shared& s = *shared_;
  if (!s.second_order) return s.solver.terms()[Shared::A].apply(X, Y, transposed_);
  const Index n = X.rows() / 2;
  const BlockView q = X.topRows(n);
  const BlockView v = X.bottomRows(n);
  if (transposed_) {
    Y.topRows(n) = -s.apply(Shared::K, v, true);
    Y.bottomRows(n) = q - s.apply(Shared::D, v, true);
  } else {
    Y.topRows(n) = v;
    Y.bottomRows(n) = -s.apply(Shared::K, q, false) - s.apply(Shared::D, v, false);
  }
}

void Pencil::E(const BlockView& X, Eigen::Ref<Block> Y) const {
  const Index n = solver().layout().local_rows;
  Y.topRows(X.rows() - n) = X.topRows(X.rows() - n);
  solver().terms()[0].apply(X.bottomRows(n), Y.bottomRows(n), transposed_);
}

Block Pencil::A(const BlockView& X) const {
  Block Y(X.rows(), X.cols());
  A(X, Y);
  return Y;
}

Block Pencil::E(const BlockView& X) const {
  Block Y(X.rows(), X.cols());
  E(X, Y);
  return Y;
}

void Pencil::solve(double shift, const BlockView& X, Eigen::Ref<Block> Y) const try {
  const Index n = solver().layout().local_rows;
  if (std::isinf(shift) && !has_mass()) {
    Y = X;
  } else if (is_second_order() && !std::isinf(shift)) {
    Y = shared_->eliminate(shift, Block(X), transposed_);
  } else {
    Y.topRows(X.rows() - n) = X.topRows(X.rows() - n);
    solver().solve(shared_->weights(shift), X.bottomRows(n), Y.bottomRows(n), transposed_);
  }
} catch (const NumericalError& error) {
  shared_->fail(shift, error);
}

Block Pencil::solve(double shift, const BlockView& X) const {
  Block Y(X.rows(), X.cols());
  solve(shift, X, Y);
  return Y;
}

ComplexBlock Pencil::complex_solve(Complex shift, const ComplexBlock& X) const try {
  return is_second_order() ? shared_->eliminate(shift, X, transposed_)
                           : shared_->divide(shift, X, transposed_);
} catch (const NumericalError& error) {
  shared_->fail(shift, error);
}

bool Pencil::is_regular_at(double shift) const try {
  return (std::isinf(shift) && !has_mass()) || solver().is_regular(shared_->weights(shift));
} catch (const NumericalError& error) {
  shared_->fail(shift, error);
}

double Pencil::scale() const {
  const Block x = random_block(solver().layout(), 1, 3);
  const auto size = [&](const LinearMap& M) { return column_norms(comm(), M(x))(0); };
  const double ratio = size(solver().terms().back()) / size(solver().terms().front());
  if (!(ratio > 0) || std::isinf(ratio)) return 1;
  return is_second_order() ? std::sqrt(ratio) : ratio;
}

}  // namespace krymor
