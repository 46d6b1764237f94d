#include "client/import/petab/petab_files.h"

#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include "client/import/sbml/sbml_model.h"
#include "client/tables/records.h"
#include "client/tables/text_file.h"

namespace pavior::importer {
namespace {

std::vector<std::string> header_of(const Record& record, const Place& place, const std::vector<std::string>& required) {
  std::vector<std::string> header;
  for (const Record::Cell& cell : record.cells) {
    if (!cell.text.empty() && std::ranges::count(header, cell.text) > 0)
      throw InputError(place, "two columns are called " + in_quotes(cell.text));
    header.push_back(cell.text);
  }
  for (const std::string& name : required) {
    if (std::ranges::count(header, name) > 0) continue;
    throw InputError(place, "this table needs a column " + in_quotes(name) +
                                (header.size() == 1 ? ", and tabs between its columns" : ""));
  }
  return header;
}

void read_rows(const std::filesystem::path& path, const Place& named_at, const std::vector<std::string>& required,
               PetabTable& table) {
  constexpr std::size_t kMostCells = 2'000'000;  // each keeps its place, so this is about half a gigabyte
  const std::string text = read_text(path, named_at);
  RecordReader reader(text, '\t', 1);
  std::vector<std::string> header;
  for (Record record; reader.next(record);) {
    const Place place{path.string(), record.line};
    if (record.open_quote) throw InputError(place, "a quotation mark is never closed");
    if (record.comment || std::ranges::all_of(record.cells, &std::string::empty, &Record::Cell::text)) continue;
    if (header.empty()) {
      header = header_of(record, place, required);
      continue;
    }
    if (table.size() * header.size() > kMostCells)
      throw InputError(place, fmt::format("a PEtab table may have at most {} cells", kMostCells));
    PetabRow& row = table.emplace_back(PetabRow{place, {}});
    for (std::size_t i = 0; i < record.cells.size(); ++i) {
      const Record::Cell& cell = record.cells[i];
      if (cell.text.empty()) continue;
      const Place at{place.file, place.line, cell.column, cell.length};
      if (i >= header.size() || header[i].empty()) throw InputError(at, "this cell's column has no name");
      row.cells.push_back({header[i], cell.text, at});
    }
  }
}

class ProblemReader {
 public:
  explicit ProblemReader(std::filesystem::path path) : path_(std::move(path)) {}

  PetabFiles read() {
    root_ = YAML::Load(read_text(path_, {}));
    if (!root_.IsMap() || !std::as_const(root_)["format_version"])
      throw InputError({path_.string()},
                       "this is neither SBML nor the YAML file of a PEtab problem, which has a format_version");
    read_version();
    read_problem();
    read_model();
    const bool old = files_.version == 1;
    read_tables(find("parameter_file") ? "parameter_file" : "parameter_files", {"parameterId", "estimate"},
                files_.parameters);
    read_tables("observable_files", {"observableId", "observableFormula", "noiseFormula"}, files_.observables);
    read_tables("measurement_files", {"observableId", "time", "measurement"}, files_.measurements);
    using Columns = std::vector<std::string>;
    read_tables("condition_files", old ? Columns{"conditionId"} : Columns{"conditionId", "targetId", "targetValue"},
                files_.conditions);
    read_tables("experiment_files", {"experimentId", "time", "conditionId"}, files_.experiments);
    read_tables("mapping_files", {"petabEntityId", "modelEntityId"}, files_.mappings);
    if (files_.measurements.empty())
      throw InputError({path_.string()}, "the problem's measurement_files hold no measurement");
    if (!listed("visualization_files").empty())
      files_.warnings.emplace_back("The visualization tables are not imported.");
    return std::move(files_);
  }

  Place place(const YAML::Mark& mark) const { return {path_.string(), mark.line + 1, mark.column + 1}; }

 private:
  /// Version 1 has most keys inside its problem.
  YAML::Node find(const std::string& key) const {
    return problem_.IsMap() && problem_[key] ? problem_[key] : root_[key];
  }

  std::vector<YAML::Node> listed(const std::string& key) const {
    const YAML::Node node = find(key);
    if (!node || node.IsNull()) return {};
    if (!node.IsSequence()) return {node};
    return {node.begin(), node.end()};
  }

  void require_known_keys(const YAML::Node& map) const {
    const std::vector<std::string> known{
        "format_version",    "id",          "problems",      "parameter_file",   "parameter_files",
        "sbml_files",        "model_files", "mapping_files", "condition_files",  "experiment_files",
        "measurement_files", "extensions",  "name",          "observable_files", "visualization_files"};
    for (const auto& entry : map) {
      const std::string& key = entry.first.Scalar();
      if (std::ranges::count(known, key) == 0)
        throw InputError(place(entry.first.Mark()), "unknown key " + in_quotes(key) + suggestion(key, known));
    }
  }

  void read_version() {
    const YAML::Node node = find("format_version");
    const std::string major = node.Scalar().substr(0, node.Scalar().find('.'));
    if (major != "1" && major != "2")
      throw InputError(place(node.Mark()), "only versions 1 and 2 of PEtab can be imported");
    files_.version = major[0] - '0';
  }

  void read_problem() {
    require_known_keys(root_);
    const std::vector<YAML::Node> problems = listed("problems");
    if (problems.size() > 1)
      throw InputError(place(problems[1].Mark()), "several problems in one file cannot be imported; import each alone");
    if (!problems.empty()) problem_ = problems[0];
    if (problem_.IsMap()) require_known_keys(problem_);
    for (const YAML::Node& extensions : listed("extensions")) {
      if (extensions.size() == 0) continue;
      const std::string name = extensions.IsMap() ? extensions.begin()->first.Scalar() : "";
      throw InputError(place(extensions.Mark()), "the PEtab extension " + in_quotes(name) + " cannot be imported");
    }
  }

  std::filesystem::path file(const YAML::Node& name) const {
    if (!name.IsScalar()) throw InputError(place(name.Mark()), "expected the name of a file");
    if (name.Scalar().find("://") != std::string::npos)
      throw InputError(place(name.Mark()), "pavior fetches nothing; download this file, and give its path");
    std::filesystem::path path = path_.parent_path() / name.Scalar();
    if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored))
      throw InputError(place(name.Mark()), "there is no file " + in_quotes(name.Scalar()) + " beside this one");
    return path;
  }

  void read_model() {
    std::vector<YAML::Node> models = listed("sbml_files");
    for (const YAML::Node& map : listed("model_files")) {
      for (const auto& entry : map) {
        const YAML::Node& model = entry.second;
        if (!model.IsMap() || !model["language"] || !model["location"])
          throw InputError(place(map.Mark()), "a model needs a language and a location");
        if (lower_case(model["language"].Scalar()) != "sbml") {
          throw InputError(place(model["language"].Mark()), "a model in " + in_quotes(model["language"].Scalar()) +
                                                                " cannot be imported; export it as SBML");
        }
        models.push_back(model["location"]);
      }
    }
    if (models.empty()) throw InputError({path_.string()}, "the problem names no model in sbml_files or model_files");
    if (models.size() > 1)
      throw InputError(place(models[1].Mark()), "several models in one problem cannot be imported; import each alone");
    files_.model = file(models[0]);
    files_.model_named_at = place(models[0].Mark());
  }

  void read_tables(const std::string& key, const std::vector<std::string>& required, PetabTable& table) const {
    for (const YAML::Node& name : listed(key)) read_rows(file(name), place(name.Mark()), required, table);
  }

  std::filesystem::path path_;
  YAML::Node root_, problem_;
  PetabFiles files_;
};

}  // namespace

bool PetabCell::is_missing() const { return text.empty() || lower_case(text) == "nan"; }

int PetabCell::infinity() const {
  const std::string word = lower_case(text);
  return word == "inf" || word == "+inf" ? 1 : word == "-inf" ? -1 : 0;
}

Exact PetabCell::number() const {
  if (const std::optional<Exact> value = read_number(text)) return *value;
  throw InputError(place, fmt::format("{} must be a finite number, but is {}", printable(column),
                                      text.empty() ? "empty" : in_quotes(text)));
}

const std::string& PetabCell::identifier() const {
  if (text.empty()) throw InputError(place, "this row has no " + printable(column));
  return checked_identifier(text, place);
}

std::vector<PetabCell> PetabCell::parts() const {
  std::vector<PetabCell> all;
  for (std::size_t begin = 0; !is_missing() && begin <= text.size();) {
    const std::size_t end = std::min(text.find(';', begin), text.size());
    all.push_back({column, std::string(trimmed(text.substr(begin, end - begin))), place.part(begin, end - begin)});
    begin = end + 1;
  }
  return all;
}

PetabCell PetabRow::operator[](const std::string& column) const {
  const auto cell = std::ranges::find(cells, column, &PetabCell::column);
  return cell == cells.end() ? PetabCell{column, "", place} : *cell;
}

PetabFiles read_petab_files(const std::filesystem::path& path) {
  ProblemReader reader(path);
  try {
    return reader.read();
  } catch (const YAML::Exception& error) {
    throw InputError(reader.place(error.mark), "this is not the YAML of a PEtab problem: " + error.msg);
  }
}

}  // namespace pavior::importer
