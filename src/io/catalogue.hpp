// Finding the files that a name stands for, and what they hold.
#pragma once

#include <string>
#include <vector>

#include "io/formats.hpp"

namespace krymor::io {

/// A variable that every rank knows of. Its `load` is collective and names the file when it throws.
struct Source : Variable {
  std::string file{};
  std::string label{};  ///< "FILE" or "FILE:VARIABLE", as an option would name it.
};

/// What a file, "FILE:VARIABLE", "FILE:STRUCT", a folder or a stem holds. Collective.
[[nodiscard]] std::vector<Source> catalogue(MPI_Comm comm, const std::string& name);

/// The one matrix that "FILE" or "FILE:VARIABLE" names; of several in a file, the one called
/// `preferred`. Collective.
[[nodiscard]] Source single_source(MPI_Comm comm, const std::string& name,
                                   const std::string& preferred = {});

/// "A, B, w and 3 more", for a message.
[[nodiscard]] std::string names_of(const std::vector<Source>& sources);

}  // namespace krymor::io
