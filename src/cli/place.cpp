// krymor place
#include "cli/design.hpp"
#include "core/text.hpp"
#include "krymor/control.hpp"

namespace krymor::cli {
namespace {

std::string pole_list(const std::vector<Complex>& poles) {
  std::string text;
  for (const Complex pole : poles) text += (text.empty() ? "" : ", ") + to_text(pole);
  return text;
}

struct PlaceCommand {
  DesignRun design;
  std::vector<std::string> poles;
  std::string target;

  void declare(const Arguments& arguments) {
    design.declare(arguments);
    arguments.require("--poles", poles, "The new poles, with their conjugates: -1,-2+3i,-2-3i");
    arguments.add("--target", target,
                  "Move the poles nearest to this point, and not the least stable ones");
  }

  Status run(MPI_Comm comm) {
    const std::vector<Complex> wanted = parse_poles(poles);
    PlacementOptions options;
    if (!target.empty()) options.target = parse_complex(target, "--target");
    const Placement result = place_poles(design.load(comm).system, wanted, options);
    design.row("moved", pole_list(result.moved));
    design.row("placed", pole_list(result.placed));
    design.json().set("moved", result.moved).set("placed", result.placed);
    design.finish({design.tall("K", result.gain, true)});
    return Status::done;
  }
};

}  // namespace

Action place_command(const Arguments& arguments) { return make_action<PlaceCommand>(arguments); }

}  // namespace krymor::cli
