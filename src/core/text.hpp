// Numbers in messages.
#pragma once

#include <fmt/format.h>

#include <cmath>
#include <string>

#include "krymor/matrix.hpp"

namespace krymor {

/// As the command line takes it: "2.5", "1+300i" or "inf".
inline std::string to_text(Complex z) {
  if (z.imag() == 0) return fmt::format("{:.6g}", z.real());
  return fmt::format("{:.6g}{:+.6g}i", z.real(), z.imag());
}

/// "1 pole", "3 poles".
inline std::string count_of(Index count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace krymor
