// Where the time went, without -log_view.
#pragma once

#include <map>
#include <string>

namespace krymor {

/// This rank's seconds so far in each Event, not counting the events inside it.
[[nodiscard]] std::map<std::string, double> event_seconds();

}  // namespace krymor
