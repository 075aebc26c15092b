// Methods that work on a Reference: each offers models of every order, and one is chosen.
#pragma once

#include "analysis/reference.hpp"
#include "reduce/job.hpp"

namespace krymor {

/// A reduced model of the stand-in's stable part.
struct Member {
  dense::Realization realization;
  std::optional<double> bound{};  ///< On max‖H − Ĥ‖₂.
  std::optional<bool> converged{};
  std::vector<Complex> shifts{};
  dense::Spectrum removed{};
  std::string note{};
};

struct Family {
  std::function<Member(Index order)> at;
  Index largest;
  bool is_slow = false;        ///< Too slow to try every order.
  bool includes_kept = false;  ///< It reduces the unstable part as well, and may be unstable.
  bool is_projection = true;
};

using Families = std::function<std::vector<Family>(const StandIn&)>;

/// Delivers the best member of the job's order, or the smallest that meets its tolerance, after
/// checking it against the plant. `families` runs on rank 0 only.
void reduce_on_reference(Job& job, const Families& families);

/// Runs a method that needs an order at higher and higher ones, until it meets the tolerance.
void reduce_by_raising_order(Job& job, const std::function<void(Job&)>& method);

[[nodiscard]] Family truncations(dense::Balanced balanced);
[[nodiscard]] Family residualizations(dense::Balanced balanced);

/// Without its unstable poles, which are noted in the member.
[[nodiscard]] Member stable_part(Member member, const dense::StableRegion& region);

}  // namespace krymor
