// krymor compare
#include "cli/console.hpp"
#include "cli/model_arguments.hpp"
#include "cli/options.hpp"
#include "core/collective.hpp"
#include "core/text.hpp"

namespace krymor::cli {
namespace {

struct CompareCommand {
  ModelArguments model;
  CompareOptions options;
  std::string rom, json;
  std::vector<double> band;

  void declare(const Arguments& arguments) {
    model.declare(arguments);
    arguments.require("ROM", rom, "The reduced model");
    arguments.add_pair("--band", band, "Only the frequencies from LO to HI rad/s count");
    arguments.add(
        "--points", options.samples,
        "How often to solve the full model (default: every resonance of a small one, else 40)");
    arguments.add("--json", json, "Write the summary as JSON");
  }

  Status run(MPI_Comm comm) {
    options.band = to_band(band);
    const LoadedModel full = model.load(comm, {json});
    const LoadedModel small = read(comm, rom);
    Outputs(comm, {json}).require_apart_from(small.files);
    for (const std::string& warning : small.warnings) print_warning(comm, warning);
    const StateSpace reduced = to_state_space(small.system);
    const ErrorMeasure error = compare(full.system, reduced, options);
    const bool stable = decide(comm, [&] { return is_stable(reduced); });

    Json summary;
    summary.set("n", full.system.order()).set("order", reduced.order()).set("ranks", size_of(comm));
    summary.set("stable", stable).set(error).set("warnings", full.warnings).write(comm, json);
    print_row(comm, "model",
              fmt::format("{}: {}", model.name(), count_of(full.system.order(), "state")));
    print_row(
        comm, "reduced",
        fmt::format("{}: order {}, {}", rom, reduced.order(), stable ? "stable" : "NOT stable"));
    print_row(comm, "error", describe(error));
    return Status::done;
  }
};

}  // namespace

Action compare_command(const Arguments& arguments) {
  return make_action<CompareCommand>(arguments);
}

}  // namespace krymor::cli
