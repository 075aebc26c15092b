// Checks of a Reduction against dense arithmetic.
#pragma once

#include "krymor/krymor.hpp"
#include "support/support.hpp"

namespace krymor::test {

inline auto has_one_with(const std::string& text) { return testing::Contains(HasSubstr(text)); }

inline Complex on_boundary(double frequency, double dt) {
  return dt > 0 ? std::polar(1.0, frequency * dt) : Complex(0, frequency);
}

inline dense::Spectrum plain_poles(const StateSpace& model) {
  return dense::eigenvalues(dense::solve(mass(model), model.A));
}

inline bool plainly_stable(const StateSpace& model) {
  const dense::Spectrum all = plain_poles(model);
  return std::all_of(all.begin(), all.end(), [&](Complex pole) {
    return model.dt > 0 ? std::abs(pole) < 1 : pole.real() < 0;
  });
}

/// 0, every resonance, and geometric steps from 1e-3 to 1e3 or up to the Nyquist frequency.
inline std::vector<Complex> test_points(const StateSpace& model) {
  std::vector<Complex> points{on_boundary(0, model.dt)};
  for (int i = -60; i <= 60; ++i)
    points.push_back(
        on_boundary(model.dt > 0 ? (i + 60) * M_PI / 120 : std::pow(10, i / 20.0), model.dt));
  for (const Complex pole : plain_poles(model)) {
    if (pole.imag() > 0)
      points.push_back(on_boundary(model.dt > 0 ? std::arg(pole) : pole.imag(), model.dt));
  }
  return points;
}

/// max‖H − Ĥ‖₂ / max‖H‖₂ on those points and the reduced model's resonances.
inline double plain_error(const StateSpace& full, const StateSpace& reduced) {
  double error = 0;
  double gain = 0;
  std::vector<Complex> points = test_points(full);
  if (reduced.order() > 0 && reduced.E.size() == 0) {
    const std::vector<Complex> more = test_points(reduced);
    points.insert(points.end(), more.begin() + 122, more.end());
  }
  for (const Complex point : points) {
    const ComplexMatrix H = transfer(full, point);
    gain = std::max(gain, dense::norm2(H));
    error = std::max(error, dense::norm2(H - transfer(reduced, point)));
  }
  return error / gain;
}

template <class E = InputError>
std::string refusal(const StateSpace& full, const ReduceOptions& options) {
  return message_of<E>([&] { static_cast<void>(reduce(spread(full), options)); });
}

}  // namespace krymor::test
