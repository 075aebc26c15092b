#include "cli/blas.hpp"

#include <dlfcn.h>

#include <cstdlib>
#include <new>

namespace krymor::cli {
namespace {

template <class Function>
Function* loaded_function(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

}  // namespace

void use_one_thread() {
  if (std::getenv("OMP_NUM_THREADS") != nullptr) return;
  const auto call = [](const char* name, int value) {
    if (auto* function = loaded_function<void(int)>(name)) function(value);
  };
  if (std::getenv("OPENBLAS_NUM_THREADS") == nullptr) call("openblas_set_num_threads", 1);
  call("omp_set_max_active_levels", 0);
}

void claim_blas_buffer() {
  auto* claim = loaded_function<void*(int)>("blas_memory_alloc");
  auto* keep_for_later = loaded_function<void(void*)>("blas_memory_free");
  if (claim == nullptr || keep_for_later == nullptr) return;
  constexpr std::size_t buffer_bytes = 130 << 20;
  operator delete(operator new(buffer_bytes));
  keep_for_later(claim(0));
}

}  // namespace krymor::cli
