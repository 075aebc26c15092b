#include "cli/failure.hpp"

#include <array>
#include <chrono>
#include <cstdio>
#include <thread>

#include "core/collective.hpp"

namespace krymor::cli {
namespace {

MPI_Comm rendezvous = MPI_COMM_NULL;

// The library throws on all ranks wherever it can. If the others do not arrive, the failure was
// this rank's alone and they are waiting for it somewhere else. Returns whether they arrived.
bool announce(const char* message) {
  constexpr double patience = 3;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(rendezvous, &request);
  int together = 0;
  for (const double start = MPI_Wtime(); together == 0 && MPI_Wtime() - start < patience;) {
    MPI_Test(&request, &together, MPI_STATUS_IGNORE);
  }
  std::fflush(stdout);
  if (together == 0 || rank_of(rendezvous) == 0)
    std::fprintf(stderr, "krymor: error: %s\n", message);
  return together != 0;
}

// mpirun can lose or repeat what it is still passing on at an abort, and rank 0 may be printing.
[[noreturn]] void abort_job(Status status) {
  std::this_thread::sleep_for(std::chrono::milliseconds(500));
  MPI_Abort(rendezvous, static_cast<int>(status));
  std::abort();
}

// What is no Error may be this rank's alone. It is left uncaught, so as to end here before the
// stack unwinds, which could wait for ever: it takes all ranks to destroy a MUMPS factor.
[[noreturn]] void end_job() noexcept {
  std::array<char, 256> message{"an exception of unknown type"};
  try {
    if (std::current_exception()) throw;
  } catch (const std::bad_alloc&) {
    std::snprintf(message.data(), message.size(), "out of memory on rank %d", rank_of(rendezvous));
  } catch (const std::exception& error) {
    std::snprintf(message.data(), message.size(), "%s", error.what());
  } catch (...) {
  }
  announce(message.data());
  abort_job(Status::numerical_failure);
}

}  // namespace

void watch_for_failures(MPI_Comm comm) {
  MPI_Comm_dup(comm, &rendezvous);
  std::set_terminate(end_job);
}

void stop_watching_for_failures() {
  std::set_terminate(std::abort);
  MPI_Comm_free(&rendezvous);
}

Status fail(const Error& error, Status status) {
  if (!announce(error.what())) abort_job(status);
  return status;
}

}  // namespace krymor::cli
