// The MODEL argument and the options that say how to read it.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "krymor/io.hpp"

namespace krymor::cli {

class ModelArguments {
 public:
  void declare(const Arguments& arguments);

  [[nodiscard]] const std::string& name() const { return name_; }

  /// Reads the model, selects its ports and prints its warnings. Before that it refuses any of
  /// `outputs` that cannot be written or is an input; empty names are passed over. Collective.
  [[nodiscard]] LoadedModel load(MPI_Comm comm, const std::vector<std::string>& outputs = {}) const;

 private:
  std::string name_;
  std::vector<Index> inputs_, outputs_;
  ReadOptions options_;
};

}  // namespace krymor::cli
