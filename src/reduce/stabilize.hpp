// From a Krylov process to a stable model (Grimme, Sorensen and Van Dooren 1996, section 3.1).
#pragma once

#include "krylov/process.hpp"
#include "reduce/job.hpp"

namespace krymor {

/// Runs the process to the job's order, deals with its unstable poles, and delivers the model.
void run_stabilized(Job& job, Process& process);

/// The one real shift that the options give, or else the steady state, or else, announced, a point
/// just beside it. Collective.
[[nodiscard]] double expansion_point(Job& job);

}  // namespace krymor
