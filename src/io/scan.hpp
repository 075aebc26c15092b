// Words and numbers in text, and numbers in binary data, whatever the locale and the byte order.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>

namespace krymor::io {

inline bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\f'; }
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

[[nodiscard]] std::string lower_case(std::string_view text);
[[nodiscard]] std::string_view trim(std::string_view text);
/// In quotes for a message: short, and without control characters.
[[nodiscard]] std::string excerpt(std::string_view text);

/// Takes the first line, or the first word, off `text`.
std::string_view take_line(std::string_view& text);
std::string_view take_word(std::string_view& text);

/// The whole of `word` as a number, in C's or Fortran's spelling. May be NaN or Inf.
[[nodiscard]] std::optional<double> to_number(std::string_view word);

/// The T at `bytes`, stored in the byte order `order`.
template <class T>
[[nodiscard]] T load(const char* bytes, std::endian order) {
  std::array<char, sizeof(T)> copy{};
  std::memcpy(copy.data(), bytes, sizeof(T));
  if (order != std::endian::native) std::reverse(copy.begin(), copy.end());
  return std::bit_cast<T>(copy);
}

/// A binary number's type, in NumPy's terms: 'f', 'i' or 'u', and the size in bytes.
struct NumberType {
  char kind = 'f';
  std::size_t size = 8;
  std::endian order = std::endian::little;

  [[nodiscard]] bool is_known() const;
  /// Element `index` of an array of this type.
  [[nodiscard]] double at(std::string_view bytes, std::size_t index) const;
};

/// Takes `count` elements of `size` bytes off `bytes`; throws if they are not all there.
std::string_view take_bytes(std::string_view& bytes, double count, std::size_t size = 1);

template <class T>
void append(std::string& bytes, T value, std::endian order) {
  auto copy = std::bit_cast<std::array<char, sizeof(T)>>(value);
  if (order != std::endian::native) std::reverse(copy.begin(), copy.end());
  bytes.append(copy.data(), copy.size());
}

}  // namespace krymor::io
