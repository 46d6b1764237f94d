#include "client/files/job_file.h"

#include "client/files/table.h"
#include "client/files/text_file.h"
#include "client/files/toml_source.h"

namespace pavior {
namespace {

class JobReader {
  using Entry = TomlSource::Entry;

 public:
  explicit JobReader(const std::filesystem::path& path) : path_(path), source_(read_text(path, {}), path.string()) {}

  JobFile read(bool with_data) && {
    v1::Job& job = result_.job;
    job.set_file(path_.string());
    const std::vector<std::string> keys{"title",   "t0",        "equations", "parameters", "constants",
                                        "initial", "algebraic", "data",      "errors",     "search"};
    for (const Entry& entry : source_.entries(source_.root(), "the job", keys)) {
      if (entry.key == "title") job.set_title(source_.string(entry));
      if (entry.key == "t0") *job.mutable_t0() = source_.text(*entry.value, entry.key);
      if (entry.key == "equations") equations(entry);
      if (entry.key == "parameters") quantities(entry, *job.mutable_parameters());
      if (entry.key == "constants") quantities(entry, *job.mutable_constants());
      if (entry.key == "initial") quantities(entry, *job.mutable_initial());
      if (entry.key == "algebraic") quantities(entry, *job.mutable_algebraic());
      if (entry.key == "data") data(entry);
      if (entry.key == "errors") errors(entry);
      if (entry.key == "search") search(entry);
    }
    if (with_data && job.series_size() > 0) measurements();
    return std::move(result_);
  }

 private:
  void equations(const Entry& entry) {
    for (v1::Text& line : source_.lines(entry)) *result_.job.add_equations() = std::move(line);
  }

  void quantities(const Entry& section, google::protobuf::RepeatedPtrField<v1::Quantity>& to) const {
    for (const Entry& entry : source_.entries(*section.value, section.key)) {
      v1::Quantity& quantity = *to.Add();
      *quantity.mutable_name() = make_text(entry.key, entry.place);
      const toml::array* range = entry.value->as_array();
      if (range == nullptr) {
        *quantity.mutable_expression() = source_.text(*entry.value, entry.key);
        continue;
      }
      if (range->size() != 2) throw InputError(source_.place(*range), "a range is two numbers: [lo, hi]");
      *quantity.mutable_range()->mutable_lo() = source_.text((*range)[0], entry.key);
      *quantity.mutable_range()->mutable_hi() = source_.text((*range)[1], entry.key);
    }
  }

  void data(const Entry& section) {
    time_place_ = section.place;
    for (const Entry& entry : source_.entries(*section.value, "[data]", {"file", "time", "decimal"})) {
      const std::string value = source_.string(entry);
      if (entry.key == "file") table_ = {value, source_.place(*entry.value)};
      if (entry.key == "time") {
        result_.time_column = value;
        time_place_ = source_.place(*entry.value);
      }
      if (entry.key != "decimal") continue;
      if (value != "." && value != ",") throw InputError(source_.place(*entry.value), R"(decimal must be "." or ",")");
      decimal_mark_ = value[0];
    }
  }

  void errors(const Entry& section) {
    errors_place_ = section.place;
    for (const Entry& output : source_.entries(*section.value, "errors")) {
      if (!output.value->is_table()) {
        throw InputError(source_.place(*output.value), "write an error bound as { abs = ... }, { rel = ... } or both");
      }
      v1::Series& series = *result_.job.add_series();
      *series.mutable_output() =
          make_text(output.key, output.place.part((output.place.length - output.key.size()) / 2, output.key.size()));
      columns_.push_back({output.key, output.place});
      for (const Entry& entry : source_.entries(*output.value, "an error bound", {"column", "abs", "rel"})) {
        if (entry.key == "column") columns_.back() = {source_.string(entry), source_.place(*entry.value)};
        if (entry.key == "abs") *series.mutable_abs() = source_.text(*entry.value, entry.key);
        if (entry.key == "rel") *series.mutable_rel() = source_.text(*entry.value, entry.key);
      }
      result_.columns[output.key] = columns_.back().name;
    }
  }

  void search(const Entry& section) {
    v1::Search& to = *result_.job.mutable_search();
    for (const Entry& entry : source_.entries(
             *section.value, "[search]", {"gap", "hull_tolerance", "epsilon", "outliers", "time_limit", "max_boxes"})) {
      source_.place(*entry.value).to((*to.mutable_places())[entry.key]);
      if (entry.key == "gap") to.set_gap(source_.real(entry));
      if (entry.key == "hull_tolerance") to.set_hull_tolerance(source_.real(entry));
      if (entry.key == "epsilon") to.set_epsilon(source_.real(entry));
      if (entry.key == "outliers") to.set_outliers(source_.integer(entry));
      if (entry.key == "time_limit") to.set_time_limit(source_.real(entry));
      if (entry.key == "max_boxes") to.set_max_boxes(source_.integer(entry));
    }
  }

  void measurements() {
    if (table_.name.empty())
      throw InputError(errors_place_, R"(the job names no table: add file = "..." under [data])");
    std::filesystem::path file = path_.parent_path() / table_.name;
    if (std::error_code ignored; !std::filesystem::exists(file, ignored)) {
      std::ranges::replace(table_.name, '\\', '/');
      file = path_.parent_path() / table_.name;
    }
    columns_.insert(columns_.begin(), {result_.time_column, time_place_});
    const std::vector<TableRow> rows =
        read_table(read_text(file, table_.named_at), file.string(), columns_, decimal_mark_);
    for (int s = 0; s < result_.job.series_size(); ++s) {
      v1::Series& series = *result_.job.mutable_series(s);
      series.set_file(file.string());
      for (const TableRow& row : rows) {
        if (row.values[s + 1].empty()) continue;
        v1::Measurement& measurement = *series.add_measurements();
        measurement.set_time(row.values[0]);
        measurement.set_value(row.values[s + 1]);
        measurement.set_line(row.line);
      }
    }
  }

  std::filesystem::path path_;
  TomlSource source_;
  JobFile result_;
  ColumnRequest table_;
  std::vector<ColumnRequest> columns_;
  Place time_place_, errors_place_;
  char decimal_mark_ = 0;
};

}  // namespace

JobFile read_job(const std::filesystem::path& path, bool with_data) { return JobReader(path).read(with_data); }

}  // namespace pavior
