// Writing files so that a failure never damages what was there.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace krymor {

/// Calls `write` with a temporary name beside `path`, then renames that file to `path`.
void write_atomically(const std::filesystem::path& path,
                      const std::function<void(const std::filesystem::path&)>& write);

void write_text(const std::filesystem::path& path, std::string_view text);

}  // namespace krymor
