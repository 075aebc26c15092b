// krymor reduce
#include "krymor/reduce.hpp"

#include <csignal>

#include "cli/console.hpp"
#include "cli/model_arguments.hpp"
#include "cli/options.hpp"
#include "cli/summary.hpp"
#include "core/collective.hpp"
#include "core/memory.hpp"
#include "core/text.hpp"
#include "io/output.hpp"

namespace krymor::cli {
namespace {

volatile std::sig_atomic_t stop_requested = 0;

// Schedulers send one of these shortly before they end a job.
void handle_stop_signals(void (*handler)(int)) {
  for (const int signal : {SIGTERM, SIGUSR1}) std::signal(signal, handler);
}

std::vector<std::string> all_warnings(const LoadedModel& loaded, const Reduction& result) {
  std::vector<std::string> warnings = loaded.warnings;
  warnings.insert(warnings.end(), result.warnings.begin(), result.warnings.end());
  return warnings;
}

struct ReduceCommand {
  ModelArguments model;
  ReduceOptions options;
  std::string output, json, report, method, restart = "grow", reorthogonalize, input_weight,
                                            output_weight;
  std::vector<std::string> shifts;
  std::vector<double> band;

  void declare(const Arguments& arguments) {
    std::vector<std::string> method_names;
    for (const Method known : methods()) method_names.emplace_back(name(known));
    model.declare(arguments);
    model.offer_repartition(arguments);
    arguments.require("-o,--output", output,
                      "Where to write the reduced model; the extension names the format");
    arguments.add("--order", options.order, "The number of states");
    arguments.add("--tol", options.tolerance,
                  "The largest error, relative to the peak gain (default 1e-4)");
    arguments.add_choice("--method", method, method_names,
                         "Default: lanczos with --order, otherwise auto");
    arguments.add_pair("--band", band, "Only the frequencies from LO to HI rad/s count");
    arguments.add("--json", json, "Write the summary as JSON");
    arguments.add("--report", report, "Write an HTML page with plots of the result");

    const Arguments krylov = arguments.group("Krylov methods");
    krylov.add("--shift", shifts, "Where to match moments: inf, 0, 2.5 or 1+300i; may be repeated");
    krylov.add_choice("--restart", restart, {"grow", "bounded", "none"},
                      "How unstable poles are removed (default grow)");
    krylov.add_choice("--reorthogonalize", reorthogonalize, {"full", "partial"},
                      "lanczos: at every step (default), or only to keep 1e-8");
    krylov.add("--keep-unstable", options.keep_unstable,
               "Keep the unstable poles that the plant really has");
    krylov.add("--error-samples", options.error_samples,
               "Solves that measure a large model's error; 0 for an estimate");

    const Arguments other = arguments.group("Other methods");
    other.add("--slowest", options.slowest_modes,
              "modal: the modes nearest the shift, not the dominant ones");
    other.add("--keep-second-order", options.keep_second_order,
              "Write M, damping and K of size ORDER/2");
    other.add("--input-weight", input_weight, "weighted: a model that filters the inputs");
    other.add("--output-weight", output_weight, "weighted: a model that filters the outputs");
    other.add("--dense-limit", options.dense_limit,
              "Models up to this order are treated as dense (default 600)");
  }

  void complete_options() {
    for (const Method known : methods()) {
      if (name(known) == method) options.method = known;
    }
    for (const std::string& shift : shifts)
      options.shifts.push_back(parse_complex(shift, "--shift"));
    options.band = to_band(band);
    if (reorthogonalize == "partial") options.reorthogonalization = Reorthogonalization::partial;
    options.restart = restart == "grow"      ? Stabilization::grow
                      : restart == "bounded" ? Stabilization::bounded
                                             : Stabilization::none;
  }

  Reduction compute(const System& system) {
    ProgressLine line(system.comm());
    options.monitor = [&](const Progress& progress) {
      line.show(
          fmt::format("{}: {}{}", progress.phase, count_of(progress.size, "vector"),
                      progress.error ? fmt::format(", error about {:.1e}", *progress.error) : ""));
    };
    options.stop = [] { return stop_requested != 0; };
    handle_stop_signals([](int) { stop_requested = 1; });
    return reduce(system, options);
  }

  void summarize(Summary& summary, const System& system, const Reduction& result,
                 double read_seconds, double reduce_seconds) const {
    const MPI_Comm comm = system.comm();
    summary.row(
        "model",
        fmt::format("{}: {}, {}, {}", model.name(), count_of(system.order(), "state"),
                    count_of(system.inputs(), "input"), count_of(system.outputs(), "output")));
    std::string how(name(result.method));
    if (result.shifts.size() == 1) how += " at the shift " + to_text(result.shifts[0]);
    if (result.shifts.size() > 1) how += " with " + count_of(std::ssize(result.shifts), "shift");
    summary.row("method", fmt::format("{}, on {}", how, count_of(size_of(comm), "rank")));
    if (result.unstable_removed > 0) {
      summary.row("restart", fmt::format("{}: removed {} after {}", name(result.restart),
                                         count_of(result.unstable_removed, "unstable pole"),
                                         count_of(result.extra_steps, "extra step")));
    }
    for (const std::string& note : result.notes) summary.row("note", note);
    summary.row("result", fmt::format("{}: order {}, {}", output, result.model.order(),
                                      result.stable ? "stable" : "NOT stable"));
    summary.row("error", describe(result.error));
    summary.row("time",
                fmt::format("{:.2f} s to read, {:.2f} s to reduce", read_seconds, reduce_seconds));
    for (const std::string& warning : result.warnings) print_warning(comm, warning);
  }

  void write_json(const LoadedModel& loaded, const Reduction& result, double read_seconds,
                  double reduce_seconds) const {
    Json out;
    out.set("method", name(result.method))
        .set("n", loaded.system.order())
        .set("order", result.model.order());
    out.set("inputs", loaded.system.inputs()).set("outputs", loaded.system.outputs());
    out.set("ranks", size_of(loaded.system.comm())).set("stable", result.stable);
    out.set("restart", name(result.restart)).set("unstable_removed", result.unstable_removed);
    out.set("extra_steps", result.extra_steps).set(result.error);
    out.set("tolerance_met", result.tolerance_met).set("interrupted", result.interrupted);
    if (result.converged) out.set("converged", *result.converged);
    if (!result.hankel_singular_values.empty())
      out.set("hankel_singular_values", result.hankel_singular_values);
    out.set("shifts", result.shifts)
        .set("poles", result.poles)
        .set("factorizations", result.factorizations);
    out.set("seconds/read", read_seconds).set("seconds/reduce", reduce_seconds);
    out.set("peak_bytes_per_rank", maximum(loaded.system.comm(), peak_memory()));
    out.set("notes", result.notes)
        .set("warnings", all_warnings(loaded, result))
        .write(loaded.system.comm(), json);
  }

  void write_page(Summary& summary, const LoadedModel& loaded, const Reduction& result) const {
    Report& page = summary.report;
    page.warnings = all_warnings(loaded, result);
    page.tolerance = result.tolerance;
    page.removed_poles = result.removed_poles;
    page.hankel_singular_values = result.hankel_singular_values;
    page.step = compare_steps(loaded.system, result.model);
    summary.write(report, loaded.system, result.model, options.band);
  }

  Status run(MPI_Comm comm) {
    complete_options();
    const double start = MPI_Wtime();
    const LoadedModel loaded = model.load(comm, {json, report}, output);
    const Index order = std::min(options.order.value_or(0), loaded.system.order());
    decide(comm, [&] {
      require_suitable(output, {.is_discrete = loaded.system.dt() > 0,
                                .is_second_order = options.keep_second_order,
                                .size = options.keep_second_order ? (order + 1) / 2 : order});
    });
    const auto read_weight = [&](const std::string& name) {
      const LoadedModel weight = read(comm, name);
      Outputs(comm, {json, report}, output).require_apart_from(weight.files);
      return to_state_space(weight.system);
    };
    if (!input_weight.empty()) options.input_weight = read_weight(input_weight);
    if (!output_weight.empty()) options.output_weight = read_weight(output_weight);
    const double read_seconds = MPI_Wtime() - start;
    const Reduction result = compute(loaded.system);
    const double reduce_seconds = MPI_Wtime() - start - read_seconds;

    decide(comm, [&] {
      result.second_order ? write(output, *result.second_order) : write(output, result.model);
    });
    write_json(loaded, result, read_seconds, reduce_seconds);
    handle_stop_signals(SIG_DFL);  // the model is safe
    Summary summary(comm, model.name());
    summary.stop_clock(read_seconds, reduce_seconds);
    summarize(summary, loaded.system, result, read_seconds, reduce_seconds);
    if (!report.empty() && !result.interrupted) write_page(summary, loaded, result);
    return result.tolerance_met && !result.interrupted ? Status::done : Status::tolerance_missed;
  }
};

}  // namespace

Action reduce_command(const Arguments& arguments) { return make_action<ReduceCommand>(arguments); }

}  // namespace krymor::cli
