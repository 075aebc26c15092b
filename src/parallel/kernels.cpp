#include "parallel/kernels.hpp"

#include <algorithm>
#include <array>

// The loader picks the widest version that the processor has.
#if defined(__x86_64__) && defined(__linux__) && !defined(__clang__) && __GNUC__ >= 12
#define KRYMOR_DISPATCH \
  [[gnu::flatten, gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#elif defined(__x86_64__) && defined(__linux__) && !defined(__clang__)
#define KRYMOR_DISPATCH [[gnu::flatten, gnu::target_clones("avx512f", "fma", "default")]]
#else
#define KRYMOR_DISPATCH
#endif

namespace krymor::kernels {
namespace {

// out(:, 1:Targets) += X(:, 1:Sources) S
template <int Sources, int Targets>
void accumulate(Size rows, const double* X, Size stride, const double* S, Size S_stride,
                double* out) {
  std::array<std::array<double, Sources>, Targets> weights{};
  for (int t = 0; t < Targets; ++t) std::copy_n(S + t * S_stride, Sources, weights[t].begin());
#pragma omp simd
  for (Size i = 0; i < rows; ++i) {
#pragma GCC unroll 2
    for (int t = 0; t < Targets; ++t) {
      double total = out[t * strip_rows + i];
#pragma GCC unroll 8
      for (int j = 0; j < Sources; ++j) total += weights[t][j] * X[j * stride + i];
      out[t * strip_rows + i] = total;
    }
  }
}

template <int Targets>
void combine_columns(Size rows, const double* X, const Side& side, const double* S, double* out) {
  Size j = 0;
  for (; j + 8 <= side.cols; j += 8) {
    accumulate<8, Targets>(rows, X + j * side.stride, side.stride, S + j, side.S_stride, out);
  }
  for (; j + 2 <= side.cols; j += 2) {
    accumulate<2, Targets>(rows, X + j * side.stride, side.stride, S + j, side.S_stride, out);
  }
  if (j < side.cols) {
    accumulate<1, Targets>(rows, X + j * side.stride, side.stride, S + j, side.S_stride, out);
  }
}

void combine(Size first_row, Size rows, const Side& side, double* workspace) {
  double* X = side.X + first_row;
  const Size targets = side.cols - side.first_combined;
  std::fill_n(workspace, targets * strip_rows, 0.0);
  Size t = 0;
  for (; t + 2 <= targets; t += 2) {
    combine_columns<2>(rows, X, side, side.S + t * side.S_stride, workspace + t * strip_rows);
  }
  if (t < targets) {
    combine_columns<1>(rows, X, side, side.S + t * side.S_stride, workspace + t * strip_rows);
  }
  for (t = 0; t < targets; ++t) {
    std::copy_n(workspace + t * strip_rows, rows, X + (side.first_combined + t) * side.stride);
  }
}

// result += Yᵀx. Eight running sums hide the latency of the additions.
void add_products(Size rows, const double* Y, Size stride, Size cols, const double* x,
                  double* result) {
  for (Size j = 0; j < cols; j += 8) {
    std::array<const double*, 8> y{};
    for (Size l = 0; l < 8; ++l) y[l] = Y + std::min(j + l, cols - 1) * stride;
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0, s6 = 0, s7 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3, s4, s5, s6, s7)
    for (Size i = 0; i < rows; ++i) {
      s0 += y[0][i] * x[i];
      s1 += y[1][i] * x[i];
      s2 += y[2][i] * x[i];
      s3 += y[3][i] * x[i];
      s4 += y[4][i] * x[i];
      s5 += y[5][i] * x[i];
      s6 += y[6][i] * x[i];
      s7 += y[7][i] * x[i];
    }
    const std::array sums{s0, s1, s2, s3, s4, s5, s6, s7};
    for (Size l = 0; l < std::min<Size>(8, cols - j); ++l) result[j + l] += sums[l];
  }
}

void measure(Size first_row, Size rows, const Side& side, const Side& other) {
  const Size count = side.cols - side.first_measured;
  const double* measured = side.X + side.first_measured * side.stride + first_row;
  for (Size t = 0; t < count; ++t) {
    const double* x = measured + t * side.stride;
    double* products = side.products + t * (other.cols + count);
    add_products(rows, other.X + first_row, other.stride, other.cols, x, products);
    add_products(rows, measured, side.stride, count, x, products + other.cols);
  }
}

void clear_products(const Side& side, const Side& other) {
  const Size count = side.cols - side.first_measured;
  std::fill_n(side.products, count * (other.cols + count), 0.0);
}

}  // namespace

KRYMOR_DISPATCH void sweep(Size rows, const Side& V, const Side& W, double* workspace) {
  clear_products(V, W);
  clear_products(W, V);
  // A strip of both bases stays in the second-level cache from the combination to the products.
  for (Size first = 0; first < rows; first += strip_rows) {
    const Size count = std::min(strip_rows, rows - first);
    combine(first, count, V, workspace);
    combine(first, count, W, workspace);
    measure(first, count, V, W);
    measure(first, count, W, V);
  }
}

KRYMOR_DISPATCH void dot_and_square(Size rows, const double* w, const double* u, double* result) {
  double dot = 0;
  double square = 0;
#pragma omp simd reduction(+ : dot, square)
  for (Size i = 0; i < rows; ++i) {
    dot += w[i] * u[i];
    square += u[i] * u[i];
  }
  result[0] = dot;
  result[1] = square;
}

}  // namespace krymor::kernels
