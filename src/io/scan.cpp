#include "io/scan.hpp"

#include <fmt/format.h>

#include <charconv>

#include "krymor/error.hpp"
#include "krymor/matrix.hpp"

namespace krymor::io {

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::string shown(text.substr(0, longest));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return '"' + shown + (text.size() > longest ? "...\"" : "\"");
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(text.size(), line.size() + 1));
  return line;
}

std::string_view take_word(std::string_view& text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  const std::string_view word =
      text.substr(0, std::find_if(text.begin(), text.end(), is_blank) - text.begin());
  text.remove_prefix(word.size());
  return word;
}

std::optional<double> to_number(std::string_view word) {
  if (word.starts_with('+') && !word.starts_with("+-")) word.remove_prefix(1);
  constexpr std::string_view unicode_minus = "\xe2\x88\x92";
  std::string spelling(word);
  if (word.starts_with(unicode_minus)) spelling.replace(0, unicode_minus.size(), "-");

  // Fortran writes 1.0D+00, and 1.0-100 where three digits leave no room for the letter.
  const std::size_t mark = spelling.find_first_not_of("0123456789.", 1);
  if (mark != std::string::npos) {
    const char c = spelling[mark];
    if (c == 'D' || c == 'd' || c == 'Q' || c == 'q') spelling[mark] = 'e';
    if ((c == '+' || c == '-') && spelling.size() == mark + 4 && spelling.find('.') < mark) {
      spelling.insert(mark, "e");
    }
  }
  double value = 0;
  const char* end = spelling.data() + spelling.size();
  const auto [stop, error] = std::from_chars(spelling.data(), end, value);
  if (stop != end || error == std::errc::invalid_argument) return std::nullopt;
  if (error == std::errc()) return value;
  const bool underflows = lower_case(spelling).find("e-") != std::string::npos;
  return underflows ? 0 : infinity;
}

bool NumberType::is_known() const {
  if (kind == 'f') return size == 4 || size == 8;
  return (kind == 'i' || kind == 'u') && std::has_single_bit(size) && size <= 8;
}

double NumberType::at(std::string_view bytes, std::size_t index) const {
  const auto as = [&]<class T>(T /*type*/) {
    return static_cast<double>(load<T>(bytes.data() + index * size, order));
  };
  if (kind == 'f') return size == 8 ? as(double{}) : as(float{});
  const bool is_signed = kind == 'i';
  if (size == 8) return is_signed ? as(std::int64_t{}) : as(std::uint64_t{});
  if (size == 4) return is_signed ? as(std::int32_t{}) : as(std::uint32_t{});
  if (size == 2) return is_signed ? as(std::int16_t{}) : as(std::uint16_t{});
  return is_signed ? as(std::int8_t{}) : as(std::uint8_t{});
}

std::string_view take_bytes(std::string_view& bytes, double count, std::size_t size) {
  const double wanted = count * static_cast<double>(size);
  if (!(wanted >= 0 && wanted <= static_cast<double>(bytes.size()))) {
    throw InputError(
        fmt::format("the file is truncated or damaged: {:.0f} bytes should follow where {} do",
                    wanted, bytes.size()));
  }
  const std::string_view taken = bytes.substr(0, static_cast<std::size_t>(wanted));
  bytes.remove_prefix(taken.size());
  return taken;
}

}  // namespace krymor::io
