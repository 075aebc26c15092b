#include "io/output.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <random>

#include "krymor/error.hpp"

namespace krymor {
namespace {

// Renaming would put a file in the place of such a thing.
bool is_stream(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_other(path, ignored) || path == "/dev/stdout" || path == "/dev/stderr";
}

[[noreturn]] void cannot_write(const std::filesystem::path& path, int code) {
  throw InputError(
      fmt::format("cannot write {}: {}", path.string(), std::strerror(code != 0 ? code : EIO)));
}

}  // namespace

PendingFile::PendingFile(std::filesystem::path path) : path_(std::move(path)) {
  if (is_stream(path_)) {
    throw InputError(fmt::format("cannot write {}: it is not a regular file", path_.string()));
  }
  // A link stays, and what it points to is replaced.
  std::error_code error;
  target_ = std::filesystem::weakly_canonical(path_, error);
  if (error) fail(error.value());
  struct stat earlier {};
  const bool replaces = stat(target_.c_str(), &earlier) == 0;
  if (!replaces && errno != ENOENT) fail(errno);
  if (replaces && S_ISDIR(earlier.st_mode)) fail(EISDIR);
  if (replaces && access(target_.c_str(), W_OK) != 0) fail(errno);

  temporary_ = target_.parent_path() / fmt::format(".{}.{:08x}.part",
                                                   target_.filename().string().substr(0, 200),
                                                   std::random_device()());
  descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail(errno);
  if (replaces) fchmod(descriptor_, earlier.st_mode & 0777U);
}

PendingFile::~PendingFile() {
  close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void PendingFile::append(std::string_view bytes) {
  for (std::string_view rest : {std::string_view(buffer_.data(), buffer_.size()), bytes}) {
    while (!rest.empty()) {
      const ssize_t written = ::write(descriptor_, rest.data(), rest.size());
      if (written < 0 && errno != EINTR) fail(errno);
      if (written > 0) rest.remove_prefix(written);
    }
  }
  buffer_.clear();
}

void PendingFile::sync() {
  append({});
  // A network file system may report a full disk no earlier than this.
  const auto flush = [&] {
    if (fsync(descriptor_) != 0 && errno != EINVAL && errno != ENOTSUP) fail(errno);
  };
  flush();
  // A library may have put a file of its own in the place of the one opened here.
  close(std::exchange(descriptor_, open(temporary_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC)));
  flush();
}

void PendingFile::commit() {
  sync();
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) fail(errno);
  temporary_.clear();
}

void PendingFile::fail(int code) const { cannot_write(path_, code); }

void write_text(const std::filesystem::path& path, std::string_view text) {
  if (is_stream(path)) {
    std::ofstream stream(path, std::ios::app);
    if (!(stream << text << std::flush)) cannot_write(path, errno);
    return;
  }
  PendingFile file(path);
  file.append(text);
  file.commit();
}

void require_writable(const std::filesystem::path& path) {
  if (!is_stream(path)) PendingFile(path).append("\n");
}

}  // namespace krymor
