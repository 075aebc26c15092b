#include "io/output.hpp"

#include <unistd.h>

#include <fstream>

#include "krymor/error.hpp"

namespace krymor {

void write_atomically(const std::filesystem::path& path,
                      const std::function<void(const std::filesystem::path&)>& write) {
  const std::filesystem::path temporary = path.string() + ".part" + std::to_string(getpid());
  try {
    write(temporary);
    std::filesystem::rename(temporary, path);
  } catch (...) {
    std::error_code ignored;
    std::filesystem::remove(temporary, ignored);
    throw;
  }
}

void write_text(const std::filesystem::path& path, std::string_view text) {
  write_atomically(path, [&](const std::filesystem::path& temporary) {
    std::ofstream file(temporary);
    if (!(file << text << std::flush)) throw InputError("cannot write " + path.string());
  });
}

}  // namespace krymor
