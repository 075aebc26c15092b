#include "support/support.hpp"

#include <cstdlib>

namespace krymor::test {

Matrix random_matrix(Index rows, Index cols, int seed) {
  return random_block({MPI_COMM_NULL, rows, rows, 0}, cols, seed);
}

Matrix matrix(std::initializer_list<std::initializer_list<double>> rows) { return Matrix(rows); }

StateSpace random_model(const Shape& shape, int seed) {
  const Index n = shape.n;
  auto next = [&, stream = 0](Index rows, Index cols) mutable {
    return random_matrix(rows, cols, 10 * seed + stream++);
  };
  const Matrix I = Matrix::Identity(n, n);
  StateSpace model{next(n, n) * std::sqrt(3 / static_cast<double>(n)), next(n, shape.inputs),
                   next(shape.outputs, n), next(shape.outputs, shape.inputs)};
  if (!shape.feedthrough) model.D.setZero();
  double abscissa = -infinity;
  double radius = 0;
  for (const Complex pole : dense::eigenvalues(model.A)) {
    abscissa = std::max(abscissa, pole.real());
    radius = std::max(radius, std::abs(pole));
  }
  if (shape.discrete) {
    model.A *= 0.9 / radius;
    model.dt = 1;
  } else {
    model.A -= (abscissa + 0.1) * I;
  }
  if (shape.mass) {
    model.E = I + next(n, n) * (0.5 / std::sqrt(static_cast<double>(n)));
    model.A = model.E * model.A;
  }
  return model;
}

StateSpace diagonal_model(const std::vector<double>& poles, const std::vector<double>& b,
                          const std::vector<double>& c) {
  const auto column = [](const std::vector<double>& x) -> Vector {
    return Eigen::Map<const Vector>(x.data(), std::ssize(x));
  };
  return {column(poles).asDiagonal(), column(b), column(c).transpose(), Matrix::Zero(1, 1)};
}

System spread(const StateSpace& model) { return System(distribute(world(), model)); }

Matrix mass(const StateSpace& model) {
  return model.E.size() > 0 ? model.E : Matrix(Matrix::Identity(model.order(), model.order()));
}

ComplexMatrix transfer(const StateSpace& model, Complex s) { return moments(model, s, 1)[0]; }

std::vector<ComplexMatrix> moments(const StateSpace& model, Complex shift, Index count) {
  const ComplexMatrix A = model.A.cast<Complex>();
  const ComplexMatrix E = mass(model).cast<Complex>();
  const ComplexMatrix C = model.C.cast<Complex>();
  const bool markov = std::isinf(shift.real());
  const ComplexMatrix F = markov ? E : ComplexMatrix(shift * E - A);
  std::vector<ComplexMatrix> result;
  ComplexMatrix X = model.B.cast<Complex>();
  for (Index j = 0; j < count; ++j) {
    X = dense::complex_solve(F, X);
    result.emplace_back(C * X);
    X = (markov ? A : E) * X;
  }
  if (!markov) result[0] += model.D.cast<Complex>();
  return result;
}

void expect_moments(const StateSpace& reduced, const StateSpace& full, Complex shift, Index count,
                    double tolerance) {
  const auto found = moments(reduced, shift, count + 1);
  const auto expected = moments(full, shift, count + 1);
  double worst = 0;
  for (Index j = 0; j < count; ++j) {
    const double size = std::max(expected[j].norm(), 1e-3 * expected[j + 1].norm());
    const double error = (found[j] - expected[j]).norm() / size;
    EXPECT_LT(error, tolerance) << "moment " << j << " about " << shift;
    worst = std::max(worst, error);
  }
  EXPECT_GT(complex_distance(found[count], expected[count]), worst) << "about " << shift;
}

double distance(const Matrix& a, const Matrix& b) { return (a - b).norm() / b.norm(); }

double complex_distance(const ComplexMatrix& a, const ComplexMatrix& b) {
  return (a - b).norm() / b.norm();
}

double spectral_distance(const dense::Spectrum& wanted, const dense::Spectrum& found) {
  double worst = 0;
  for (const Complex a : wanted) {
    double nearest = infinity;
    for (const Complex b : found) nearest = std::min(nearest, std::abs(a - b) / std::abs(a));
    worst = std::max(worst, nearest);
  }
  return worst;
}

ScopedOptions::ScopedOptions(const char* options) {
  check(PetscOptionsCreate(&options_));
  check(PetscOptionsInsertString(options_, options));
  check(PetscOptionsPush(options_));
}

ScopedOptions::~ScopedOptions() {
  static_cast<void>(PetscOptionsPop());
  static_cast<void>(PetscOptionsDestroy(&options_));
}

std::filesystem::path data_file(const std::string& name) {
  const char* folder = std::getenv("KRYMOR_DATA_DIR");
  return std::filesystem::path(folder != nullptr ? folder : "../shared/data") / name;
}

void WithData::SetUp() {
  if (!std::filesystem::exists(data_file("slicot")))
    GTEST_SKIP() << "KRYMOR_DATA_DIR has no models";
}

}  // namespace krymor::test
