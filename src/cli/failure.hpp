// Ending the job after a failure: with one message, and with no rank left waiting.
#pragma once

#include "cli/command.hpp"
#include "krymor/error.hpp"

namespace krymor::cli {

/// From now on an uncaught exception is reported and aborts the job. Collective.
void watch_for_failures(MPI_Comm comm);
void stop_watching_for_failures();

/// Prints the error once and returns `status`, or aborts with it if this rank has failed alone.
[[nodiscard]] Status fail(const Error& error, Status status);

}  // namespace krymor::cli
