// Models and matrices to files, in the format that the name asks for.
#include <list>
#include <map>
#include <numeric>

#include "core/collective.hpp"
#include "core/memory.hpp"
#include "io/formats.hpp"
#include "io/scan.hpp"
#include "krymor/io.hpp"
#include "model/plant.hpp"

namespace krymor {
namespace {

using io::Outgoing;
using std::filesystem::path;

enum class Format { mat, market, folder };

Format format_of(const path& file) {
  static const std::map<std::string, Format> formats{{".mat", Format::mat},
                                                     {".mtx", Format::market}};
  const auto known = formats.find(io::lower_case(file.extension().string()));
  if (known != formats.end()) return known->second;
  std::error_code ignored;
  if (!file.empty() && (!file.has_extension() || is_directory(file, ignored)))
    return Format::folder;
  throw InputError(
      fmt::format("cannot write {}: the name must end in .mat, .npz, .json, .petsc, .mtx or .cir, "
                  "or in / for a folder",
                  file.string()));
}

// Matrix Market has one matrix in a file: folder/A.mtx, or x.A.mtx for x.mtx.
path market_file(const path& file, const std::string& name) {
  if (format_of(file) == Format::folder) return file / (name + ".mtx");
  return path(file).replace_extension(name + file.extension().string());
}

bool make_folder(const path& folder) {
  std::error_code error;
  const bool created = create_directory(folder, error);
  if (error) throw InputError(fmt::format("cannot write {}: {}", folder.string(), error.message()));
  return created;
}

Outgoing sparse_output(std::string name, SparseRows rows, Index cols) {
  return {.name = std::move(name), .sparse = std::move(rows), .sparse_cols = cols};
}

Outgoing scalar_output(std::string name, double value) {
  return {std::move(name), Matrix::Constant(1, 1, value)};
}

// Files of an earlier model must not change the meaning of this one, and none is ever deleted.
void override_leftovers(const path& file, std::vector<Outgoing>& matrices) {
  const auto has = [&](const char* name) {
    return std::any_of(matrices.begin(), matrices.end(),
                       [&](const Outgoing& matrix) { return matrix.name == name; });
  };
  const auto is_left = [&](const char* name) {
    return !has(name) && exists(market_file(file, name));
  };
  if (has("damping") && is_left("A")) {
    throw InputError(fmt::format("cannot write {}: {} would be read in place of the new model",
                                 file.string(), market_file(file, "A").string()));
  }
  if (!has("A")) return;
  if (!has("E") && (is_left("E") || is_left("M"))) {
    const Index n = matrices[0].rows();
    matrices.push_back(sparse_output("E", local_rows(nullptr, {MPI_COMM_NULL, n, n, 0}), n));
  }
  if (is_left("dt")) matrices.push_back(scalar_output("dt", 0));
}

void write_market_files(const path& file, std::vector<Outgoing>& matrices) {
  const bool is_folder = format_of(file) == Format::folder;
  if (is_folder) make_folder(file);
  const bool is_single = !is_folder && matrices.size() == 1;
  if (!is_single) override_leftovers(file, matrices);
  // No file takes its name until all are on the disk.
  std::list<PendingFile> pending;
  for (const Outgoing& matrix : matrices) {
    io::write_matrix_market(pending.emplace_back(is_single ? file : market_file(file, matrix.name)),
                            matrix);
    pending.back().sync();
  }
  for (PendingFile& each : pending) each.commit();
}

void write_whole(const path& file, std::vector<Outgoing> matrices) {
  const Format format = format_of(file);
  if (format == Format::market || format == Format::folder) {
    return write_market_files(file, matrices);
  }
  PendingFile pending(file);
  if (format == Format::mat) io::write_mat(pending, matrices);
  pending.commit();
}

// All rows on rank 0 and none on the others.
void collect(MPI_Comm comm, Outgoing& matrix) {
  const Layout layout = make_layout(comm, matrix.rows());
  const Layout root = make_layout(comm, rank_of(comm) == 0 ? layout.rows : 0);
  const auto entries_of = [&](const auto& fill) {
    io::Entries entries{layout.rows, matrix.cols()};
    collectively(comm, [&] {
      fill([&](Index i, Index j, double value) {
        entries.list.push_back(
            {static_cast<PetscInt>(layout.first_row + i), static_cast<PetscInt>(j), value});
      });
    });
    return entries;
  };
  if (size_of(comm) > 1 && matrix.sparse) {
    matrix.sparse = io::to_rows(
        entries_of([&](const auto& add) { io::for_each_entry(*matrix.sparse, add); }), root);
  } else if (size_of(comm) > 1) {
    Matrix whole;
    collectively(comm, [&] {
      require_memory(8 * static_cast<double>(root.local_rows * matrix.cols()),
                     fmt::format("writing {} in any format but .petsc", matrix.name));
      whole.resize(root.local_rows, matrix.cols());
    });
    std::vector<int> counts(size_of(comm));
    std::vector<int> starts(counts.size());
    const auto mine = static_cast<int>(layout.local_rows);
    MPI_Gather(&mine, 1, MPI_INT, counts.data(), 1, MPI_INT, 0, comm);
    std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
    for (Index j = 0; j < whole.cols() && layout.rows > 0; ++j) {
      MPI_Gatherv(matrix.dense.data() + j * mine, mine, MPI_DOUBLE, whole.data() + j * whole.rows(),
                  counts.data(), starts.data(), MPI_DOUBLE, 0, comm);
    }
    matrix.dense = std::move(whole);
  }
  collectively(comm, [&] {
    if (std::exchange(matrix.transposed, false)) matrix.dense.transposeInPlace();
  });
}

// A small matrix counts as distributed, with all its rows on rank 0.
Outgoing held_by_root(MPI_Comm comm, std::string name, const Matrix& matrix) {
  Index cols = matrix.cols();
  broadcast(comm, cols);
  return {std::move(name), rank_of(comm) == 0 ? matrix : Matrix(0, cols)};
}

Matrix or_zero(const Matrix& matrix, Index rows, Index cols) {
  return matrix.size() > 0 ? matrix : Matrix(Matrix::Zero(rows, cols));
}

void require_shape(const char* name, const Matrix& matrix, Index rows, Index cols) {
  if (matrix.rows() != rows || matrix.cols() != cols) {
    throw InputError(fmt::format("{} is {} × {}, but the other matrices make it {} × {}", name,
                                 matrix.rows(), matrix.cols(), rows, cols));
  }
}

// The matrices of a small model, with an empty D made zero; `square` come first.
NamedMatrices with_ports(NamedMatrices square, const auto& model) {
  const Index n = square[0].second.rows();
  const Index inputs = std::max(model.B.cols(), n == 0 ? model.D.cols() : 0);
  const Index outputs = std::max(model.C.rows(), n == 0 ? model.D.rows() : 0);
  for (const auto& [name, matrix] : square) require_shape(name.c_str(), matrix, n, n);
  const auto add = [&](const char* name, const Matrix& matrix, Index rows, Index cols) {
    require_shape(name, square.emplace_back(name, matrix).second, rows, cols);
  };
  add("B", n == 0 ? Matrix(0, inputs) : model.B, n, inputs);
  add("C", n == 0 ? Matrix(outputs, 0) : model.C, outputs, n);
  add("D", or_zero(model.D, outputs, inputs), outputs, inputs);
  return square;
}

}  // namespace

void io::write_distributed(MPI_Comm comm, const path& file, std::vector<Outgoing> matrices) {
  decide(comm, [&] { return format_of(file); });
  for (Outgoing& matrix : matrices) collect(comm, matrix);
  decide(comm, [&] { write_whole(file, std::move(matrices)); });
}

std::vector<path> check_matrix_output(const path& file) {
  const Format format = format_of(file);
  std::vector<path> files{file};
  if (format == Format::market || format == Format::folder) {
    if (format == Format::folder) files.clear();
    for (const char* name : {"A", "B", "C", "D", "E", "dt", "M", "damping", "K", "Z"}) {
      files.push_back(market_file(file, name));
    }
  }
  if (format == Format::folder && make_folder(file)) {
    std::filesystem::remove(file);
  } else {
    for (const path& each : files) PendingFile(each).append("\n");
  }
  return files;
}

void write_matrices(const path& file, const NamedMatrices& matrices) {
  std::vector<Outgoing> outgoing;
  for (const auto& [name, matrix] : matrices) outgoing.push_back({name, matrix});
  write_whole(file, std::move(outgoing));
}

void write_matrices(MPI_Comm comm, const path& file, std::vector<TallMatrix> tall,
                    const NamedMatrices& small) {
  std::vector<Outgoing> outgoing;
  outgoing.reserve(tall.size() + small.size());
  for (TallMatrix& each : tall) {
    outgoing.push_back({each.name, std::move(each.local), each.transposed});
  }
  for (const auto& [name, matrix] : small) outgoing.push_back(held_by_root(comm, name, matrix));
  io::write_distributed(comm, file, std::move(outgoing));
}

void write(const path& file, const StateSpace& model) {
  NamedMatrices matrices = with_ports({{"A", model.A}}, model);
  if (model.E.size() > 0) {
    require_shape("E", model.E, model.order(), model.order());
    matrices.emplace_back("E", model.E);
  }
  if (model.dt > 0) matrices.emplace_back("dt", Matrix::Constant(1, 1, model.dt));
  write_matrices(file, matrices);
}

void write(const path& file, const SecondOrderModel& model) {
  const Matrix damping = or_zero(model.damping, model.K.rows(), model.K.cols());
  write_matrices(file, with_ports({{"M", model.M}, {"damping", damping}, {"K", model.K}}, model));
}

void write(const path& file, const System& system) {
  const QuietErrors quiet;
  const Plant& plant = system.plant();
  const std::vector<LinearMap>& terms = plant.pencil.solver().terms();
  const Layout& layout = plant.pencil.solver().layout();
  std::vector<Outgoing> matrices;
  const auto add_square = [&](const char* name, const LinearMap& term) {
    if (!has_entries(term.matrix())) {
      throw InputError(fmt::format("{} is a shell, which has no entries to write", name));
    }
    SparseRows rows = local_rows(term.matrix(), layout);
    matrices.push_back(sparse_output(name, std::move(rows), layout.rows));
  };
  if (plant.pencil.is_second_order()) {
    add_square("M", terms[0]);
    add_square("damping", terms[1]);
    add_square("K", terms[2]);
  } else {
    add_square("A", terms[1]);
  }
  matrices.push_back({"B", plant.B.bottomRows(layout.local_rows)});
  matrices.push_back({"C", plant.Ct.topRows(layout.local_rows), true});
  matrices.push_back(held_by_root(layout.comm, "D", plant.D));
  if (!plant.pencil.is_second_order() && plant.pencil.has_mass()) add_square("E", terms[0]);
  if (plant.dt > 0) {
    matrices.push_back(held_by_root(layout.comm, "dt", Matrix::Constant(1, 1, plant.dt)));
  }
  io::write_distributed(layout.comm, file, std::move(matrices));
}

}  // namespace krymor
