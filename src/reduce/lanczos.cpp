// Padé approximation by implicitly restarted two-sided Lanczos.
#include "krylov/lanczos_process.hpp"
#include "reduce/stabilize.hpp"

namespace krymor {

void reduce_by_lanczos(Job& job) {
  const Expansion op(job.plant, expansion_point(job));
  LanczosProcess lanczos(op, job.options.reorthogonalization);
  run_stabilized(job, lanczos);
}

}  // namespace krymor
