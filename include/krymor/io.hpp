// Models in files.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "krymor/state_space.hpp"
#include "krymor/system.hpp"

namespace krymor {

struct ReadOptions {
  std::optional<double> dt{};  ///< Makes the model discrete in time.
  SolverOptions solver{};
};

struct LoadedModel {
  System system;
  std::vector<std::string> notes{};     ///< What was taken as what.
  std::vector<std::string> warnings{};  ///< Assumptions that the user should check.
};

/// Reads a file, a folder of A.mtx, B.mtx, …, a stem, or "builtin:NAME[:SIZE]". Collective.
[[nodiscard]] LoadedModel read(MPI_Comm comm, const std::string& model,
                               const ReadOptions& options = {});

/// Writes a small model in the format that the extension names. Call it on one rank.
void write(const std::filesystem::path& path, const StateSpace& model);
void write(const std::filesystem::path& path, const SecondOrderModel& model);

/// Writes a large model, sparse. Collective.
void write(const std::filesystem::path& path, const System& system);

}  // namespace krymor
