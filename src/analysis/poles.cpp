#include "analysis/poles.hpp"

#include "core/collective.hpp"
#include "core/text.hpp"

namespace krymor {

double regular_point(const Plant& plant) {
  const double steady = plant.dt > 0 ? 1 : 0;
  if (plant.pencil.is_regular_at(steady)) return steady;
  // Far enough out that a double pole, such as a rigid-body mode, leaves half the digits.
  const double scale = plant.dt > 0 ? 1 : plant.pencil.scale();
  for (const double share : {1e-4, 3e-2, 1.7}) {
    if (plant.pencil.is_regular_at(steady + share * scale)) return steady + share * scale;
  }
  throw InputError(
      "the pencil is singular: det(sE − A) = 0 for every s tried. Does an unknown appear in no "
      "equation, or an equation twice?");
}

bool has_unstable_pole_at(const Plant& plant, Complex pole, const dense::StableRegion& region) {
  const MPI_Comm comm = plant.comm();
  const double distance = region.distance(pole);
  // Every stable pole is a hundred times as far from μ as this one.
  const Complex mu = pole + distance / 100 * (region.discrete ? pole / std::abs(pole) : 1.0);
  ComplexBlock x = random_block(plant.pencil.layout(), 1, 5).cast<Complex>();
  Complex theta = 0;
  for (int step = 0; step < 8; ++step) {
    x /= column_norms(comm, real_and_imaginary(x)).norm();
    const ComplexBlock y =
        plant.pencil.complex_solve(mu, from_parts(plant.pencil.E(real_and_imaginary(x))));
    const Matrix g = inner(comm, real_and_imaginary(x), real_and_imaginary(y));
    const Complex previous = std::exchange(theta, {g(0, 0) + g(1, 1), g(0, 1) - g(1, 0)});  // xᴴy
    if (std::abs(theta - previous) < 1e-2 * std::abs(theta)) break;
    x = y;
  }
  return decide(comm, [&] { return std::abs(theta) * distance > 4; });  // |μ − λ| = 1/|θ|
}

std::string list_poles(const dense::Spectrum& poles) {
  constexpr Index most = 4;
  std::string text;
  Index count = 0;
  for (const Complex pole : poles) {
    if (pole.imag() < 0 || ++count > most) continue;
    text += (count > 1 ? ", " : "") + to_text(pole.real());
    if (pole.imag() > 0) text += "±" + to_text(pole.imag()) + "i";
  }
  return count > most ? fmt::format("{} and {} more", text, count - most) : text;
}

std::string sign_hint(const Plant& plant) {
  if (plant.dt > 0) return "is the model really discrete in time?";
  return "is the sign of A wrong (a stiffness matrix K needs A = −K), or the model discrete in "
         "time (--dt)?";
}

}  // namespace krymor
