#include "io/catalogue.hpp"

#include <map>
#include <set>

#include "core/collective.hpp"
#include "io/contents.hpp"
#include "io/matrix_market.hpp"
#include "io/scan.hpp"

namespace krymor::io {
namespace {

namespace fs = std::filesystem;

// Puts `label` before the message of any failure of `work`.
template <class Work>
auto naming(const std::string& label, const Work& work) try {
  return work();
} catch (const InputError& error) {
  throw InputError(label + ": " + error.what());
} catch (const std::bad_alloc&) {
  throw InputError(label + ": there is not enough memory to read it");
}

// How many ranks share the reading of a file that rank 0 holds as `contents`. On a cluster the
// others may not see it, and a small one is not worth their opening it.
int open_everywhere(MPI_Comm comm, const std::string& file, std::optional<Contents>& contents) {
  std::error_code ignored;
  const std::uintmax_t size =
      decide(comm, [&] { return contents->is_mapped() ? fs::file_size(file, ignored) : 0; });
  if (size < (1U << 16U) || on_any_rank(comm, fs::file_size(file, ignored) != size)) return 1;
  collectively(comm, [&] {
    if (!contents) contents.emplace(file);
  });
  return size_of(comm);
}

Entries load_market(MPI_Comm comm, const std::string& file, std::optional<Contents> contents) {
  const Event event("KrymorParse");
  const int parts = open_everywhere(comm, file, contents);
  std::optional<MarketPart> part;
  collectively(comm, [&] {
    if (!contents) return;
    contents->decode_text();
    part.emplace(contents->bytes(), rank_of(comm), parts);
  });
  const Layout counts = make_layout(comm, part ? part->count() : 0);
  const bool upper = on_any_rank(comm, part && part->has_upper());
  const bool lower = on_any_rank(comm, part && part->has_lower());
  Entries entries;
  collectively(comm, [&] {
    if (part) entries = part->finish(counts.first_row, counts.rows, upper && lower);
  });
  return entries;
}

enum class Reading { on_root, market };

Reading list_on_root(const std::string& file, Contents& contents, std::vector<Variable>& found) {
  if (is_mat(contents.bytes()) || lower_case(file).ends_with(".mat")) {
    found = mat_variables(file, contents.bytes());
    return Reading::on_root;
  }
  contents.decode_text();
  found.emplace_back();
  return Reading::market;
}

std::vector<Source> open_file(MPI_Comm comm, const std::string& file) {
  std::optional<Contents> contents;
  std::vector<Variable> variables;
  const Reading reading = decide(comm, [&] {
    return naming(file, [&] { return list_on_root(file, contents.emplace(file), variables); });
  });
  std::vector<std::tuple<std::string, std::string, bool>> listed;
  listed.reserve(variables.size());
  for (const Variable& each : variables)
    listed.emplace_back(each.name, each.obstacle, each.is_object);
  broadcast(comm, listed);
  variables.resize(listed.size());

  std::vector<Source> sources(listed.size());
  for (std::size_t i = 0; i < sources.size(); ++i) {
    Source& source = sources[i];
    std::tie(source.name, source.obstacle, source.is_object) = listed[i];
    source.file = file;
    source.label = source.name.empty() ? file : file + ":" + source.name;
    const auto load = [=, on_root = variables[i].load, obstacle = source.obstacle] {
      if (!obstacle.empty()) throw InputError(obstacle);
      if (reading == Reading::market) return load_market(comm, file, contents);
      Entries entries;
      decide(comm, [&] { entries = on_root(); });
      return entries;
    };
    source.load = [comm, load, label = source.label] {
      Entries entries = naming(label, load);
      broadcast(comm, entries.rows);
      broadcast(comm, entries.cols);
      return entries;
    };
  }
  return sources;
}

// "rail.A.mtx.gz" is the matrix "A" of the stem "rail"; "A.mtx" has an empty stem.
std::optional<std::pair<std::string, std::string>> stem_and_matrix(fs::path name) {
  static const std::set<std::string> packed{".gz", ".bz2"};
  static const std::set<std::string> formats{".mtx", ".mm",  ".mat", ".npy", ".npz", ".petsc",
                                             ".bin", ".dat", ".csv", ".tsv", ".txt"};
  static const std::set<std::string> matrices{"a", "b",  "c",  "d",  "e",  "m",    "k",      "f",
                                              "l", "cp", "cv", "dt", "ts", "damp", "damping"};
  for (const auto* extensions : {&packed, &formats}) {
    if (extensions->contains(lower_case(name.extension().string()))) name.replace_extension();
  }
  const std::string text = name.string();
  const std::size_t start = text.find_last_of("._-") + 1;
  if (text.starts_with('.') || !matrices.contains(lower_case(text.substr(start)))) return {};
  return std::pair(text.substr(0, start == 0 ? 0 : start - 1), text.substr(start));
}

using Members = std::vector<std::pair<std::string, std::string>>;  // matrix and file

std::map<std::string, Members> stems_in(const fs::path& folder) {
  std::map<std::string, Members> stems;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, error)) {
    const auto parts = stem_and_matrix(entry.path().filename());
    if (parts && !entry.is_directory(error)) {
      stems[parts->first].emplace_back(parts->second, folder / entry.path().filename());
    }
  }
  for (auto& [stem, members] : stems) std::sort(members.begin(), members.end());
  return stems;
}

struct Location {
  std::string file, variable;
  Members members;
};

auto fields(Location& location) {
  return std::tie(location.file, location.variable, location.members);
}

Location locate(const std::string& name) {
  std::error_code error;
  const fs::path path = name;
  if (fs::is_directory(path, error)) {
    auto stems = stems_in(path);
    if (stems.contains("")) return {{}, {}, stems[""]};
    if (stems.size() == 1) return {{}, {}, stems.begin()->second};
    if (stems.empty()) throw InputError(name + ": the folder holds no A.mtx, B.mtx or the like");
    throw InputError(fmt::format("{}: the folder holds several models: name one, such as {}", name,
                                 (path / stems.begin()->first).string()));
  }
  if (fs::exists(path, error)) return {name, {}, {}};
  const std::string reason = error ? error.message() : "no such file, folder or stem";
  if (const std::size_t colon = name.rfind(':');
      colon != std::string::npos && fs::exists(name.substr(0, colon), error)) {
    return {name.substr(0, colon), name.substr(colon + 1), {}};
  }
  // Writing x.mtx makes x.A.mtx and so on.
  std::string stem =
      (lower_case(path.extension().string()) == ".mtx" ? path.stem() : path.filename());
  if (stem.ends_with('.') || stem.ends_with('_') || stem.ends_with('-')) stem.pop_back();
  auto stems = stems_in(path.parent_path());
  if (stem.empty() || !stems.contains(stem)) throw InputError(name + ": " + reason);
  return {{}, {}, stems[stem]};
}

std::vector<Source> select_variable(const std::vector<Source>& sources, const Location& location) {
  std::vector<Source> chosen;
  for (Source source : sources) {
    if (source.name == location.variable) {
      source.name.clear();
    } else if (source.name.starts_with(location.variable + ".")) {
      source.name.erase(0, location.variable.size() + 1);
    } else {
      continue;
    }
    chosen.push_back(std::move(source));
  }
  if (chosen.empty()) {
    throw InputError(fmt::format("{}: there is no variable {}; the file holds {}", location.file,
                                 location.variable, names_of(sources)));
  }
  return chosen;
}

}  // namespace

std::vector<Source> catalogue(MPI_Comm comm, const std::string& name) {
  const Location location = decide(comm, [&] { return locate(name); });
  if (!location.file.empty()) {
    const std::vector<Source> sources = open_file(comm, location.file);
    return location.variable.empty() ? sources : select_variable(sources, location);
  }
  std::vector<Source> sources;
  for (const auto& member : location.members) {
    const auto load = [=] { return single_source(comm, member.second, member.first).load(); };
    sources.push_back({{member.first, {}, false, load}, member.second, member.second});
  }
  return sources;
}

Source single_source(MPI_Comm comm, const std::string& name, const std::string& preferred) {
  const std::vector<Source> sources = catalogue(comm, name);
  if (sources.size() == 1) return sources[0];
  for (const std::string& spelling : {preferred, lower_case(preferred)}) {
    for (const Source& source : sources) {
      if (source.name == spelling) return source;
    }
  }
  throw InputError(
      fmt::format("{}: one matrix is wanted, and this holds {}: name it as FILE:VARIABLE", name,
                  names_of(sources)));
}

std::string names_of(const std::vector<Source>& sources) {
  constexpr std::size_t most = 12;
  if (sources.empty()) return "nothing";
  std::string text;
  for (std::size_t i = 0; i < std::min(most, sources.size()); ++i) {
    text += (i > 0 ? ", " : "") + (sources[i].name.empty() ? "one matrix" : sources[i].name);
  }
  return sources.size() > most ? fmt::format("{} and {} more", text, sources.size() - most) : text;
}

}  // namespace krymor::io
