#include "cli/model_arguments.hpp"

#include "cli/console.hpp"
#include "core/text.hpp"
#include "krymor/error.hpp"

namespace krymor::cli {
namespace {

std::vector<Index> from_zero(std::vector<Index> ports, Index count, const char* noun) {
  for (Index& port : ports) {
    if (port < 1 || port > count) {
      throw InputError(fmt::format("--{}s {}: the model has {}, counted from 1", noun, port,
                                   count_of(count, noun)));
    }
    --port;
  }
  return ports;
}

}  // namespace

void ModelArguments::declare(const Arguments& arguments) {
  arguments.require("MODEL", name_,
                    "A file, a folder of A.mtx, B.mtx, ..., a stem, or builtin:NAME[:SIZE]");
  const Arguments model = arguments.group("Model");
  model.add("--inputs", inputs_, "Keep these inputs, counted from 1: 1,3");
  model.add("--outputs", outputs_, "Keep these outputs");
  model.add("--dt", options_.dt, "The model is discrete in time, with this step");
}

LoadedModel ModelArguments::load(MPI_Comm comm, const std::vector<std::string>& /*outputs*/) const {
  LoadedModel loaded = read(comm, name_, options_);
  loaded.system = select(loaded.system, from_zero(inputs_, loaded.system.inputs(), "input"),
                         from_zero(outputs_, loaded.system.outputs(), "output"));
  for (const std::string& warning : loaded.warnings) print_warning(comm, warning);
  return loaded;
}

}  // namespace krymor::cli
