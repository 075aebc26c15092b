// Models that each rank assembles for itself; docs/command-line.md states them.
#include <array>
#include <charconv>
#include <cmath>

#include "core/collective.hpp"
#include "core/memory.hpp"
#include "core/text.hpp"
#include "model/plant.hpp"
#include "parallel/sparse.hpp"

namespace krymor {
namespace {

// One input and one output, filled a row at a time.
struct Assembly {
  SparseRows A, E;  // K and M for a second-order model
  std::vector<double> b, c;

  void end_row(double input, double output) {
    A.end_row();
    E.end_row();
    b.push_back(input);
    c.push_back(output);
  }
};

// 1 where from/10 < (i + 1)/(N + 1) ≤ to/10, decided in integers.
double within(Index i, Index N, Index from, Index to) {
  return 10 * (i + 1) > from * (N + 1) && 10 * (i + 1) <= to * (N + 1) ? 1 : 0;
}

void convdiff3d(Assembly& m, Index row, Index N) {
  const double h = 1 / static_cast<double>(N + 1);
  const double diffusion = 1 / (h * h);
  const double convection = 10 / (2 * h);
  const Index x = row % N;
  const Index y = row / N % N;
  const Index z = row / (N * N);
  if (z > 0) m.A.add(row - N * N, diffusion);
  if (y > 0) m.A.add(row - N, diffusion);
  if (x > 0) m.A.add(row - 1, diffusion + convection);
  m.A.add(row, -6 * diffusion);
  if (x + 1 < N) m.A.add(row + 1, diffusion - convection);
  if (y + 1 < N) m.A.add(row + N, diffusion);
  if (z + 1 < N) m.A.add(row + N * N, diffusion);
  m.end_row(within(x, N, 1, 3), h * h * h * within(x, N, 7, 9));
}

// Bilinear elements: the matrices are tensor products of those in one dimension.
void heat2d(Assembly& m, Index row, Index N) {
  const double h = 1 / static_cast<double>(N + 1);
  const auto mass = [&](Index offset) { return (offset == 0 ? 4 : 1) * h / 6; };
  const auto stiffness = [&](Index offset) { return (offset == 0 ? 2 : -1) / h; };
  const Index x = row % N;
  const Index y = row / N;
  for (Index j = std::max<Index>(y - 1, 0); j <= std::min(y + 1, N - 1); ++j) {
    for (Index i = std::max<Index>(x - 1, 0); i <= std::min(x + 1, N - 1); ++i) {
      m.A.add(j * N + i, -stiffness(i - x) * mass(j - y) - mass(i - x) * stiffness(j - y));
      m.E.add(j * N + i, mass(i - x) * mass(j - y));
    }
  }
  m.end_row(h * h * within(x, N, 0, 5) * within(y, N, 0, 5), h * h * within(x, N, 4, 10));
}

// Unit masses and springs from a wall to a free end. A spring of 0.1 ties each mass to the ground,
// which keeps K well conditioned however long the chain is.
void chain(Assembly& m, Index row, Index N) {
  const bool last = row + 1 == N;
  if (row > 0) m.A.add(row - 1, -1);
  m.A.add(row, last ? 1.1 : 2.1);
  if (!last) m.A.add(row + 1, -1);
  m.E.add(row, 1);
  m.end_row(last ? 1 : 0, last ? 1 : 0);
}

// The unknowns are the port voltage, then for each section the voltage between R and L, the
// current through L, and the voltage over C.
void rlc(Assembly& m, Index row, Index N) {
  constexpr double conductance = 10;
  const bool last = row == 3 * N;
  if (row % 3 == 0) {
    if (row > 0) m.A.add(row - 1, 1);
    const double to_ground = row == 0 ? 1 : 0.1;
    m.A.add(row, -to_ground - (last ? 0 : conductance));
    if (!last) m.A.add(row + 1, conductance);
  } else if (row % 3 == 1) {
    m.A.add(row - 1, conductance);
    m.A.add(row, -conductance);
    m.A.add(row + 1, -1);
  } else {
    m.A.add(row - 1, 1);
    m.A.add(row + 1, -1);
  }
  if (row > 0 && row % 3 != 1) m.E.add(row, 1);
  m.end_row(row == 0 ? 1 : 0, row == 0 ? 1 : 0);
}

// One row of the block [−1 ω; −ω −1], which starts on an even row.
void oscillator(Assembly& m, Index row, double omega) {
  const bool upper = row % 2 == 0;
  m.A.add(upper ? row : row - 1, upper ? -1 : -omega);
  m.A.add(upper ? row + 1 : row, upper ? omega : -1);
}

void penzl(Assembly& m, Index row, Index /*N*/) {
  if (row < 6) {
    oscillator(m, row, std::ldexp(100.0, static_cast<int>(row / 2)));
  } else {
    m.A.add(row, static_cast<double>(5 - row));
  }
  m.end_row(row < 6 ? 10 : 1, row < 6 ? 10 : 1);
}

// The data of Grimme, Sorensen and Van Dooren (1996), section 4.1.
void stiff20(Assembly& m, Index row, Index /*N*/) {
  constexpr std::array b{-0.25837983924820, 0.41004175548909,  -0.42821549481164, -0.01782129915330,
                         0.47742513053931,  0.08416897411652,  -0.37205202359336, -0.07836053361109,
                         -0.00548840151424, -0.24356424982825, 0.41565313651955,  -0.11773451586148,
                         0.23599191603064,  0.31613272699347,  0.24274257931055,  -0.22546952763827,
                         -0.46635101640893, 0.03846721515919,  -0.48151481942344, 0.18042995020767};
  constexpr std::array c{
      0.48617314034429,  0.11196976649201,  -0.12413456878817, -0.32969762283829,
      -0.22794704312829, -0.10595385711917, 0.23352339804802,  -0.17224900688615,
      0.01094126445751,  -0.11016826266896, 0.40200932272803,  -0.42931290992038,
      -0.46207703182570, -0.12867389462361, 0.37785306101565,  -0.42360350998286,
      0.49580771801798,  0.04031672819532,  -0.39674922120606, -0.16416081025459};
  if (row < 18) {
    m.A.add(row, row == 0 ? -2e6 : static_cast<double>(row - 20));
  } else {
    oscillator(m, row, -2);
  }
  m.end_row(b.at(row), c.at(row));
}

enum class Form { standard, descriptor, second_order };

struct Recipe {
  std::string_view name;
  Index default_size;  // 0 if it takes none
  double (*rows)(double size);
  void (*fill_row)(Assembly&, Index row, Index size);
  Form form;
  bool has_random_ports = false;
};

constexpr std::array recipes{
    Recipe{"convdiff3d", 20, [](double N) { return N * N * N; }, convdiff3d, Form::standard},
    Recipe{"noisy3d", 20, [](double N) { return N * N * N; }, convdiff3d, Form::standard, true},
    Recipe{"heat2d", 50, [](double N) { return N * N; }, heat2d, Form::descriptor},
    Recipe{"chain", 100, [](double N) { return N; }, chain, Form::second_order},
    Recipe{"rlc", 100, [](double N) { return 3 * N + 1; }, rlc, Form::descriptor},
    Recipe{"penzl", 0, [](double) { return 1006.0; }, penzl, Form::standard},
    Recipe{"stiff20", 0, [](double) { return 20.0; }, stiff20, Form::standard}};

const Recipe& find_recipe(std::string_view name) {
  std::string known;
  for (const Recipe& recipe : recipes) {
    if (recipe.name == name) return recipe;
    known += fmt::format("{}{}{}", known.empty() ? "" : ", ", recipe.name,
                         recipe.default_size > 0 ? ":N" : "");
  }
  throw InputError(fmt::format("there is no built-in model '{}'; there are {}", name, known));
}

Index parse_size(const Recipe& recipe, std::string_view text) {
  if (recipe.default_size == 0) {
    throw InputError(fmt::format("the built-in model {} takes no size", recipe.name));
  }
  Index size = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, size).ptr != end || size < 1) {
    throw InputError(
        fmt::format("the size of {} must be a positive integer, not '{}'", recipe.name, text));
  }
  return size;
}

}  // namespace

System builtin(MPI_Comm comm, const std::string& name, const SolverOptions& solver) {
  const QuietErrors quiet;
  const std::size_t colon = name.find(':');
  const Recipe& recipe = find_recipe(name.substr(0, colon));
  const Index size =
      colon == std::string::npos ? recipe.default_size : parse_size(recipe, name.substr(colon + 1));

  const double rows = recipe.rows(static_cast<double>(size));
  constexpr double bytes_per_row = 250;
  require_memory(comm, bytes_per_row * rows / size_of(comm), "the model " + name);
  if (2 * rows > static_cast<double>(PETSC_MAX_INT)) {
    throw InputError(
        fmt::format("{} has {:.3g} unknowns, which needs a PETSc with 64-bit indices", name, rows));
  }

  const Layout layout = split_rows(comm, static_cast<Index>(rows));
  Assembly m;
  for (Index i = 0; i < layout.local_rows; ++i) recipe.fill_row(m, layout.first_row + i, size);
  const Handle<Mat> A = assemble(comm, std::exchange(m.A, {}));
  const Handle<Mat> E = recipe.form == Form::standard ? Handle<Mat>() : assemble(comm, m.E);

  const auto pencil = [&] {
    if (recipe.form != Form::second_order) return Pencil(A, E, solver);
    const Combination damping({E, A}, layout, {0.01, 0.01, 0.0});
    return Pencil(E, damping.matrix(), A, solver);
  };
  if (recipe.has_random_ports)
    return System(make_plant(pencil(), random_block(layout, 1, 1), random_block(layout, 1, 2)));
  return System(make_plant(pencil(), Eigen::Map<Matrix>(m.b.data(), layout.local_rows, 1),
                           Eigen::Map<Matrix>(m.c.data(), layout.local_rows, 1)));
}

}  // namespace krymor
