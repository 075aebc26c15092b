// What `solve` and `place` share: the model, the poles, the files and the summary.
#pragma once

#include <optional>

#include "cli/model_arguments.hpp"
#include "cli/options.hpp"
#include "io/output.hpp"

namespace krymor::cli {

class DesignRun {
 public:
  /// MODEL, -o and --json.
  void declare(const Arguments& arguments);

  // The rest are collective.

  /// Reads the model and starts the clock.
  const LoadedModel& load(MPI_Comm comm);
  /// Reads a second model, under the same --dt.
  [[nodiscard]] LoadedModel load_other(const std::string& name) const;

  /// `basis`, over the states of `model` or else of the first one, as it goes into a file.
  [[nodiscard]] TallMatrix tall(const std::string& name, const Basis& basis,
                                bool transposed = false, const LoadedModel* model = nullptr) const;

  /// Adds a line to what is printed.
  void row(std::string label, std::string text);
  [[nodiscard]] Json& json() { return json_; }

  /// Stops the clock, writes the matrices and the JSON, and prints the summary.
  void finish(std::vector<TallMatrix> tall, const NamedMatrices& small = {});

 private:
  ModelArguments model_;
  std::string output_, json_path_;
  std::optional<LoadedModel> loaded_;
  double read_seconds_ = 0, start_ = 0;
  std::vector<std::pair<std::string, std::string>> rows_;
  Json json_;
};

/// The values of --poles.
[[nodiscard]] std::vector<Complex> parse_poles(const std::vector<std::string>& words);

}  // namespace krymor::cli
