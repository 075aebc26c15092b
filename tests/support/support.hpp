// Generated models and plain dense oracles for the tests.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <functional>
#include <initializer_list>

#include "dense/linalg.hpp"
#include "krymor/error.hpp"
#include "model/plant.hpp"

namespace krymor::test {

using testing::HasSubstr;

inline MPI_Comm world() { return PETSC_COMM_WORLD; }

/// Entries uniform in [−1, 1], the same on every rank.
Matrix random_matrix(Index rows, Index cols, int seed);
Matrix matrix(std::initializer_list<std::initializer_list<double>> rows);

struct Shape {
  Index n = 30, inputs = 1, outputs = 1;
  bool mass = false, feedthrough = false, discrete = false;
};
/// A dense, stable, non-normal model with poles of size about 1.
StateSpace random_model(const Shape& shape, int seed);
/// A = diag(poles), with one input and one output.
StateSpace diagonal_model(const std::vector<double>& poles, const std::vector<double>& b,
                          const std::vector<double>& c);
/// The model as a distributed System.
System spread(const StateSpace& model);

/// E, or the identity.
Matrix mass(const StateSpace& model);
/// H(s), by a dense solve.
ComplexMatrix transfer(const StateSpace& model, Complex s);
/// The first Taylor coefficients of H about `shift`, up to sign; Markov parameters at infinity.
std::vector<ComplexMatrix> moments(const StateSpace& model, Complex shift, Index count);

/// The first `count` moments agree to `tolerance`, and better than the next one does.
void expect_moments(const StateSpace& reduced, const StateSpace& full, Complex shift, Index count,
                    double tolerance = 1e-9);

/// ‖a − b‖/‖b‖ in the Frobenius norm.
double distance(const Matrix& a, const Matrix& b);
double complex_distance(const ComplexMatrix& a, const ComplexMatrix& b);
/// The largest relative distance from one of `wanted` to the nearest of `found`.
double spectral_distance(const dense::Spectrum& wanted, const dense::Spectrum& found);

/// The message of the exception of type E that `work` throws, or a text that says there was none.
template <class E>
std::string message_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const E& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

/// Sets PETSc options, such as "-krymor_pc_type gamg", for its scope.
class ScopedOptions {
 public:
  explicit ScopedOptions(const char* options);
  ScopedOptions(const ScopedOptions&) = delete;
  ScopedOptions& operator=(const ScopedOptions&) = delete;
  ~ScopedOptions();

 private:
  PetscOptions options_ = nullptr;
};

/// A public model under KRYMOR_DATA_DIR.
std::filesystem::path data_file(const std::string& name);

/// For tests on the public models: skipped where those are absent.
class WithData : public testing::Test {
 protected:
  void SetUp() override;
};

}  // namespace krymor::test
