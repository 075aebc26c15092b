// krymor convert: the same model in another format.
#include <memory>

#include "cli/console.hpp"
#include "cli/model_arguments.hpp"

namespace krymor::cli {

Action convert_command(const Arguments& arguments) {
  struct Request {
    ModelArguments model;
    std::string output;
  };
  const auto request = std::make_shared<Request>();
  request->model.declare(arguments);
  arguments.require("-o,--output", request->output,
                    "A .mat, .npz, .json, .petsc, .mtx or .cir file, or a folder");
  return [request](MPI_Comm comm) {
    write(request->output, request->model.load(comm, {}, request->output).system);
    print_row(comm, "wrote", request->output);
    return Status::done;
  };
}

}  // namespace krymor::cli
