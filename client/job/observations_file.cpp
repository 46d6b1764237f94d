#include "client/job/observations_file.h"

#include <fmt/format.h>

#include "client/tables/data_file.h"
#include "client/tables/moment.h"

namespace pavior {
namespace {

using Entry = TomlSource::Entry;

/// Where a series's cells are in a row. -1 for none.
struct SeriesColumns {
  int value, abs = -1, rel = -1;
};

void add_measurements(const DataRows& table, const SeriesColumns& columns, const std::vector<ColumnRequest>& names,
                      v1::Series& series) {
  series.set_file(table.file);
  for (const TableRow& row : table.rows) {
    const std::string& value = row.values[columns.value + 1];
    if (value.empty()) continue;
    v1::Measurement& m = *series.add_measurements();
    m.set_time(row.values[0]);
    m.set_side(value[0] == '<'   ? v1::Measurement::BELOW
               : value[0] == '>' ? v1::Measurement::ABOVE
                                 : v1::Measurement::BOTH);
    m.set_value(value.substr(m.side() == v1::Measurement::BOTH ? 0 : 1));
    m.set_line(row.line);
    const auto bound = [&](int column, bool has_default) {
      if (column < 0) return std::string();
      if (!row.values[column + 1].empty() || has_default || m.side() != v1::Measurement::BOTH)
        return row.values[column + 1];
      throw InputError({table.file, row.line},
                       "this row has a value, but no bound in " + in_quotes(names[column].name));
    };
    m.set_abs(bound(columns.abs, series.has_abs()));
    m.set_rel(bound(columns.rel, series.has_rel()));
    // A limit of detection often comes without a bound of its own.
    if (columns.abs + columns.rel > -2 && m.abs().empty() && m.rel().empty() && !series.has_abs()) m.set_abs("0");
  }
}

class ObservationReader {
 public:
  ObservationReader(const TomlSource& source, std::filesystem::path folder)
      : source_(source), folder_(std::move(folder)) {}

  ColumnNames read(const ObservationSections& sections, bool with_data, v1::Experiment& to) && {
    for (const Entry& section : sections.data) {
      if (data_.time.named_at.line == 0) data_.time.named_at = section.place;
      for (const Entry& entry : source_.entries(*section.value, "[data]", data_keys())) read_key(entry, data_);
    }
    clock_ = Clock(data_.times);
    names_.time = data_.time.name;
    // Dated inputs and doses count from the table's earliest time.
    const bool needs_start = !data_.times.unit.empty() && data_.times.start.text.empty() &&
                             sections.inputs.size() + sections.doses.size() > 0;
    if (!sections.errors.empty()) errors(sections.errors.back(), with_data || needs_start, to);
    std::vector<Entry> inputs;
    for (const Entry& section : sections.inputs) {
      for (const Entry& entry : source_.entries(*section.value, "inputs")) {
        std::erase_if(inputs, [&](const Entry& earlier) { return earlier.key == entry.key; });
        inputs.push_back(entry);
      }
    }
    for (const Entry& entry : inputs) input(entry, *to.add_inputs());
    if (!sections.doses.empty()) doses(sections.doses.back(), to);
    return std::move(names_);
  }

 private:
  static std::vector<std::string> data_keys() {
    return {"file", "sheet", "time", "where", "decimal", "time_unit", "start", "date_order", "clock", "past_midnight"};
  }

  ColumnRequest name(const Entry& entry) const { return {source_.string(entry), source_.place(*entry.value)}; }

  std::string one_of(const Entry& entry, const std::vector<std::string>& allowed) const {
    std::string value = source_.string(entry);
    if (std::ranges::count(allowed, value) > 0) return value;
    throw InputError(source_.place(*entry.value),
                     fmt::format(R"({} must be "{}")", entry.key, fmt::join(allowed, R"(" or ")")));
  }

  void read_key(const Entry& entry, DataFile& data) const {
    if (entry.key == "file") data.file = name(entry);
    if (entry.key == "sheet") data.sheet = name(entry);
    if (entry.key == "time") data.time = name(entry);
    if (entry.key == "decimal") data.table.decimal_mark = one_of(entry, {".", ","})[0];
    if (entry.key == "start")
      data.times.start = {source_.time(*entry.value, entry.key).text(), source_.place(*entry.value)};
    if (entry.key == "date_order") data.times.date_order = one_of(entry, {"dmy", "mdy", "ymd"});
    if (entry.key == "clock") data.times.clock = one_of(entry, {"h:mm", "m:ss"});
    if (entry.key == "past_midnight") data.times.past_midnight = source_.boolean(entry);
    if (entry.key == "time_unit") {
      const bool known = microseconds_in(source_.string(entry)) > 0;
      data.times.unit = known ? source_.string(entry) : one_of(entry, {"ms", "s", "min", "h", "d", "week"});
    }
    if (entry.key != "where") return;
    data.table.where.clear();
    for (const Entry& test : source_.entries(*entry.value, "where"))
      data.table.where.push_back({{test.key, test.place}, source_.text(*test.value, test.key).text()});
  }

  /// Reads the keys that a measured output and an input share, and adds the columns that they name.
  SeriesColumns series(const Entry& named, const std::vector<Entry>& keys, std::vector<ColumnRequest>& columns,
                       v1::Series& to) const {
    const std::size_t quote = (named.place.length - named.key.size()) / 2;
    *to.mutable_output() = make_text(named.key, named.place.part(quote, named.key.size()));
    const auto add = [&](const ColumnRequest& column) {
      columns.push_back(column);
      return static_cast<int>(columns.size()) - 1;
    };
    SeriesColumns places{add({named.key, named.place})};
    for (const Entry& entry : keys) {
      if (entry.key == "column") columns[places.value] = name(entry);
      if (entry.key == "abs") *to.mutable_abs() = source_.text(*entry.value, entry.key);
      if (entry.key == "rel") *to.mutable_rel() = source_.text(*entry.value, entry.key);
      if (entry.key == "abs_column") places.abs = add(name(entry));
      if (entry.key == "rel_column") places.rel = add(name(entry));
    }
    columns[places.value].may_be_limit = true;
    return places;
  }

  DataRows table(const DataFile& data, const std::vector<ColumnRequest>& columns, const Place& needed_by,
                 bool sets_start) {
    if (data.file.name.empty()) throw InputError(needed_by, R"(the job names no table: add file = "..." under [data])");
    return read_data(data, folder_, columns, clock_, sets_start);
  }

  void errors(const Entry& section, bool with_data, v1::Experiment& to) {
    std::vector<ColumnRequest> columns;
    std::vector<SeriesColumns> places;
    for (const Entry& output : source_.entries(*section.value, "errors")) {
      if (!output.value->is_table())
        throw InputError(source_.place(*output.value), "write an error bound as { abs = ... }, { rel = ... } or both");
      const std::vector<Entry> keys =
          source_.entries(*output.value, "an error bound", {"column", "abs", "rel", "abs_column", "rel_column"});
      places.push_back(series(output, keys, columns, *to.add_series()));
      names_.of_output[output.key] = columns[places.back().value].name;
    }
    if (!with_data || places.empty()) return;
    const DataRows rows = table(data_, columns, section.place, true);
    for (int s = 0; s < to.series_size(); ++s) add_measurements(rows, places[s], columns, *to.mutable_series(s));
  }

  void input(const Entry& named, v1::Input& to) {
    const std::vector<Entry> keys = source_.entries(
        *named.value, "the input " + named.key,
        {"between", "column", "abs", "rel", "abs_column", "rel_column", "file", "sheet", "time", "where", "decimal"});
    const auto between = std::ranges::find(keys, "between", &Entry::key);
    if (between == keys.end())
      throw InputError(named.place, R"(say what this input does between its rows: between = "hold" or "linear")");
    to.set_interpolate(one_of(*between, {"hold", "linear"}) == "linear");
    DataFile data = data_;
    if (std::ranges::count(keys, "file", &Entry::key) > 0) {
      data.sheet = {};
      data.table.where = {};
    }
    for (const Entry& entry : keys) read_key(entry, data);
    std::vector<ColumnRequest> columns;
    const SeriesColumns places = series(named, keys, columns, *to.mutable_values());
    add_measurements(table(data, columns, named.place, false), places, columns, *to.mutable_values());
  }

  void doses(const Entry& section, v1::Experiment& to) {
    for (const toml::node* node : TomlSource::one_or_many(*section.value)) {
      v1::Dose& dose = *to.add_doses();
      for (const Entry& entry : source_.entries(*node, "a dose", {"to", "amount", "at", "every", "count"})) {
        if (entry.key == "to") *dose.mutable_state() = source_.text(*entry.value, entry.key);
        if (entry.key == "amount") *dose.mutable_amount() = source_.text(*entry.value, entry.key);
        if (entry.key == "every") *dose.mutable_every() = source_.text(*entry.value, entry.key);
        if (entry.key == "count")
          dose.set_count(static_cast<int>(std::clamp<std::int64_t>(source_.integer(entry), -1, 1 << 30)));
        if (entry.key == "at") dose_times(entry, dose);
      }
      if (!dose.has_state() || !dose.has_amount())
        throw InputError(source_.place(*node), R"(a dose needs to = "a state", amount = ... and at = ...)");
    }
  }

  void dose_times(const Entry& entry, v1::Dose& dose) {
    std::vector<TimeCell> cells;
    for (const toml::node* node : TomlSource::one_or_many(*entry.value)) {
      *dose.add_times() = source_.time(*node, entry.key);
      cells.push_back({dose.times().rbegin()->text(), source_.place(*node)});
    }
    if (std::ranges::none_of(cells, [](const TimeCell& cell) { return parse_moment(cell.text).has_value(); })) return;
    const std::vector<std::string> times = clock_.convert(cells, false);
    for (int i = 0; i < dose.times_size(); ++i) dose.mutable_times(i)->set_text(times[i]);
  }

  const TomlSource& source_;
  std::filesystem::path folder_;
  DataFile data_;
  Clock clock_{{}};
  ColumnNames names_;
};

}  // namespace

ColumnNames read_observations(const TomlSource& source, const ObservationSections& sections,
                              const std::filesystem::path& folder, bool with_data, v1::Experiment& to) {
  return ObservationReader(source, folder).read(sections, with_data, to);
}

}  // namespace pavior
