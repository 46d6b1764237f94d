#include "client/job/job_file.h"

#include "client/job/observations_file.h"
#include "client/job/toml_source.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

class JobReader {
  using Entry = TomlSource::Entry;

 public:
  explicit JobReader(const std::filesystem::path& path)
      : path_(path), source_(read_text(path, {}), path.string()), files_(path.parent_path()) {}

  JobFile read(bool with_data) && {
    v1::Job& job = result_.job;
    job.set_file(path_.string());
    const std::vector<std::string> keys{
        "title",  "t0",     "equations", "parameters", "constants",   "initial",     "algebraic", "data",
        "errors", "inputs", "doses",     "search",     "experiments", "constraints", "derived",   "steady_state"};
    v1::Experiment common;
    ObservationSections sections;
    std::vector<Entry> experiments;
    for (const Entry& entry : source_.entries(source_.root(), "the job", keys)) {
      if (entry.key == "title") job.set_title(source_.string(entry));
      if (entry.key == "t0") *job.mutable_t0() = source_.text(*entry.value, entry.key);
      if (entry.key == "equations") equations(entry);
      if (entry.key == "parameters") quantities(entry, *job.mutable_parameters());
      if (entry.key == "derived") quantities(entry, *job.mutable_derived());
      if (entry.key == "constraints") constraints(entry);
      if (entry.key == "search") search(entry);
      if (entry.key == "experiments") experiments = source_.entries(*entry.value, "[experiments.NAME]");
      section(entry, common, sections);
    }
    const std::vector<v1::Text> labels = experiment_labels(source_, sections, files_);
    if (!labels.empty()) experiments = with_labels(experiments, labels);
    for (const Entry& entry : experiments) experiment(entry, sections, with_data);
    if (experiments.empty()) result_.columns[""] = read_observations(source_, sections, files_, with_data, common);
    job.mutable_constants()->Swap(common.mutable_constants());
    job.mutable_initial()->Swap(common.mutable_initial());
    job.mutable_algebraic()->Swap(common.mutable_algebraic());
    if (common.has_steady_state()) job.mutable_steady_state()->Swap(common.mutable_steady_state());
    job.mutable_series()->Swap(common.mutable_series());
    job.mutable_inputs()->Swap(common.mutable_inputs());
    job.mutable_doses()->Swap(common.mutable_doses());
    job.mutable_predictors()->Swap(common.mutable_predictors());
    job.mutable_warnings()->Assign(files_.findings.warnings.begin(), files_.findings.warnings.end());
    result_.notes = std::move(files_.findings.notes);
    return std::move(result_);
  }

 private:
  /// One that the job and an experiment may both have.
  void section(const Entry& entry, v1::Experiment& to, ObservationSections& sections) const {
    if (entry.key == "constants") quantities(entry, *to.mutable_constants());
    if (entry.key == "initial") quantities(entry, *to.mutable_initial());
    if (entry.key == "algebraic") quantities(entry, *to.mutable_algebraic());
    if (entry.key == "steady_state") steady_state(entry, *to.mutable_steady_state());
    if (entry.key == "data") sections.data.push_back(entry);
    if (entry.key == "errors") sections.errors.push_back(entry);
    if (entry.key == "inputs") sections.inputs.push_back(entry);
    if (entry.key == "doses") sections.doses.push_back(entry);
  }

  /// An experiment for each label of the table, with the keys that the job gives under its name.
  static std::vector<Entry> with_labels(const std::vector<Entry>& named, const std::vector<v1::Text>& labels) {
    static const toml::table kNoKeys;
    std::vector<Entry> all;
    std::vector<std::string> names;
    for (const v1::Text& label : labels) {
      all.push_back({label.text(), Place::from(label.place()), &kNoKeys});
      names.push_back(label.text());
    }
    for (const Entry& entry : named) {
      const auto same = std::ranges::find(all, entry.key, &Entry::key);
      if (same == all.end())
        throw InputError(entry.place, "no row of the table belongs to the experiment " + in_quotes(entry.key) +
                                          suggestion(entry.key, names));
      *same = entry;
    }
    return all;
  }

  void experiment(const Entry& named, ObservationSections sections, bool with_data) {
    v1::Experiment& to = *result_.job.add_experiments();
    *to.mutable_name() = make_text(named.key, named.place);
    for (const Entry& entry : source_.entries(
             *named.value, "the experiment " + in_quotes(named.key),
             {"constants", "initial", "algebraic", "data", "errors", "inputs", "doses", "steady_state", "t0"})) {
      if (entry.key == "t0") *to.mutable_t0() = source_.text(*entry.value, entry.key);
      section(entry, to, sections);
    }
    result_.columns[named.key] = read_observations(source_, sections, files_, with_data, to);
    result_.columns.try_emplace("", result_.columns[named.key]);
  }

  void steady_state(const Entry& section, v1::SteadyState& to) const {
    for (const Entry& entry : source_.entries(*section.value, "[steady_state]", {"constants", "initial", "ranges"})) {
      if (entry.key == "constants") quantities(entry, *to.mutable_constants());
      if (entry.key == "initial") quantities(entry, *to.mutable_initial());
      if (entry.key == "ranges") quantities(entry, *to.mutable_ranges());
    }
  }

  void equations(const Entry& entry) {
    for (v1::Text& line : source_.lines(entry)) *result_.job.add_equations() = std::move(line);
  }

  void constraints(const Entry& entry) {
    for (const toml::node* node : TomlSource::one_or_many(*entry.value))
      *result_.job.add_constraints() = source_.text(*node, entry.key);
  }

  void quantities(const Entry& section, google::protobuf::RepeatedPtrField<v1::Quantity>& to) const {
    for (const Entry& entry : source_.entries(*section.value, section.key)) {
      v1::Quantity& quantity = *to.Add();
      *quantity.mutable_name() = make_text(entry.key, entry.place);
      const toml::array* range = section.key == "parameters" && entry.value->is_table() ? scaled_range(entry, quantity)
                                                                                        : entry.value->as_array();
      if (range == nullptr) {
        *quantity.mutable_expression() = source_.text(*entry.value, entry.key);
        continue;
      }
      if (range->size() != 2) throw InputError(source_.place(*range), "a range is two numbers: [lo, hi]");
      *quantity.mutable_range()->mutable_lo() = source_.text((*range)[0], entry.key);
      *quantity.mutable_range()->mutable_hi() = source_.text((*range)[1], entry.key);
    }
  }

  const toml::array* scaled_range(const Entry& parameter, v1::Quantity& to) const {
    const toml::array* range = nullptr;
    for (const Entry& entry : source_.entries(*parameter.value, "a parameter", {"range", "scale", "guess"})) {
      if (entry.key == "range") range = entry.value->as_array();
      if (entry.key == "guess") *to.mutable_guess() = source_.text(*entry.value, entry.key);
      if (entry.key != "scale") continue;
      to.set_logarithmic(source_.string(entry) == "log");
      if (!to.logarithmic() && source_.string(entry) != "linear")
        throw InputError(source_.place(*entry.value), R"(scale must be "log" or "linear")");
    }
    if (range == nullptr) throw InputError(parameter.place, "this parameter needs range = [lo, hi]");
    return range;
  }

  void search(const Entry& section) {
    v1::Search& to = *result_.job.mutable_search();
    for (const Entry& entry : source_.entries(*section.value, "[search]",
                                              {"gap", "hull_tolerance", "epsilon", "outliers", "time_limit",
                                               "max_boxes", "confidence", "joint", "threshold"})) {
      source_.place(*entry.value).to((*to.mutable_places())[entry.key]);
      if (entry.key == "gap") to.set_gap(source_.real(entry));
      if (entry.key == "hull_tolerance") to.set_hull_tolerance(source_.real(entry));
      if (entry.key == "epsilon") to.set_epsilon(source_.real(entry));
      if (entry.key == "outliers") to.set_outliers(source_.integer(entry));
      if (entry.key == "time_limit") to.set_time_limit(source_.real(entry));
      if (entry.key == "max_boxes") to.set_max_boxes(source_.integer(entry));
      if (entry.key == "confidence") to.set_confidence(source_.real(entry));
      if (entry.key == "joint") to.set_joint(source_.boolean(entry));
      if (entry.key == "threshold") to.set_threshold(source_.real(entry));
    }
  }

  std::filesystem::path path_;
  TomlSource source_;
  DataFiles files_;
  JobFile result_;
};

}  // namespace

JobFile read_job(const std::filesystem::path& path, bool with_data) { return JobReader(path).read(with_data); }

}  // namespace pavior
