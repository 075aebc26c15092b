// krymor info: what a model is, and what was taken as what.
#include "cli/console.hpp"
#include "cli/model_arguments.hpp"
#include "core/text.hpp"
#include "model/plant.hpp"

namespace krymor::cli {
namespace {

void print_notes(MPI_Comm comm, const std::vector<std::string>& notes) {
  for (const std::string& note : notes) print_row(comm, &note == notes.data() ? "read" : "", note);
}

void print_model(MPI_Comm comm, const LoadedModel& loaded) {
  const Plant& plant = loaded.system.plant();
  const char* form = plant.pencil.is_second_order()
                         ? "M q'' + damping q' + K q = B u, y = C q + D u"
                     : plant.dt > 0 ? "x[k+1] = A x[k] + B u[k], y = C x + D u"
                                    : "x' = A x + B u, y = C x + D u";
  const bool has_e = !plant.pencil.is_second_order() && plant.pencil.has_mass();
  print_row(comm, "form", fmt::format("{}{}", has_e ? "E " : "", form));
  print_row(comm, "size",
            fmt::format("{}, {}, {}", count_of(plant.order(), "state"),
                        count_of(plant.inputs(), "input"), count_of(plant.outputs(), "output")));
  print_row(comm, "time", plant.dt > 0 ? fmt::format("discrete, step {}", plant.dt) : "continuous");
  print_row(comm, "pencil", plant.pencil.is_symmetric() ? "symmetric" : "not symmetric");
  print_notes(comm, loaded.notes);
}

struct InfoCommand {
  ModelArguments model;
  bool raw = false;

  void declare(const Arguments& arguments) {
    model.declare(arguments);
    arguments.add("--raw", raw, "List every matrix in MODEL, without making a model of them");
  }

  Status run(MPI_Comm comm) const {
    const auto found = model.load_any(comm, raw);
    if (const auto* loaded = std::get_if<LoadedModel>(&found)) {
      print_row(comm, "model", model.name());
      print_model(comm, *loaded);
    } else {
      print_notes(comm, std::get<io::RawMatrices>(found).notes);
    }
    return Status::done;
  }
};

}  // namespace

Action info_command(const Arguments& arguments) { return make_action<InfoCommand>(arguments); }

}  // namespace krymor::cli
