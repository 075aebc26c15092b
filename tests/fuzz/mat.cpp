// MAT files of version 5 and later, with matio and HDF5 behind the checks.
#include <sys/mman.h>
#include <unistd.h>

#include "harness.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace krymor;
  const std::string_view bytes(data, size);
  if (!io::is_mat(bytes)) return 0;
  const int file = memfd_create("mat", 0);
  fuzz::expect(write(file, data, size) == static_cast<ssize_t>(size));
  fuzz::accepts(
      [&] { fuzz::load_all(io::mat_variables(fmt::format("/proc/self/fd/{}", file), bytes)); });
  close(file);
  return 0;
}
