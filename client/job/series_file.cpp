#include "client/job/series_file.h"

#include "client/job/noise_keys.h"

namespace pavior {
namespace {

using Entry = TomlSource::Entry;

/// Where a series's cells are in a row. -1 for none.
struct SeriesColumns {
  int value, abs = -1, rel = -1, sd = -1;
  std::vector<int> predictors = {};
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
    if (columns.sd >= 0) m.set_sd(row.values[columns.sd + 1]);
    for (const int column : columns.predictors) m.add_predictors(row.values[column + 1]);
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

/// Reads the keys that a measured output and an input share, and adds the columns that they name.
SeriesColumns read_series_keys(const JobTables& tables, const Entry& named, const std::vector<Entry>& keys,
                               std::vector<ColumnRequest>& columns, v1::Series& to) {
  const TomlSource& source = tables.source();
  const std::size_t quote = (named.place.length - named.key.size()) / 2;
  *to.mutable_output() = make_text(named.key, named.place.part(quote, named.key.size()));
  const auto add = [&](const ColumnRequest& column) {
    columns.push_back(column);
    return static_cast<int>(columns.size()) - 1;
  };
  SeriesColumns places{add({named.key, named.place})};
  for (const Entry& entry : keys) {
    if (entry.key == "column") columns[places.value] = tables.column(entry);
    if (entry.key == "abs") *to.mutable_abs() = source.text(*entry.value, entry.key);
    if (entry.key == "rel") *to.mutable_rel() = source.text(*entry.value, entry.key);
    if (entry.key == "abs_column") places.abs = add(tables.column(entry));
    if (entry.key == "rel_column") places.rel = add(tables.column(entry));
    if (entry.key == "sd_column") places.sd = add(tables.column(entry));
  }
  read_noise(source, keys, to);
  columns[places.value].may_be_limit = true;
  return places;
}

}  // namespace

ColumnNames read_errors(JobTables& tables, const Entry& section, bool with_data, v1::Experiment& to) {
  const TomlSource& source = tables.source();
  ColumnNames names{tables.data().time.name, {}};
  std::vector<ColumnRequest> columns;
  std::vector<SeriesColumns> places;
  for (const Entry& output : source.entries(*section.value, "errors")) {
    if (!output.value->is_table())
      throw InputError(
          source.place(*output.value),
          R"(write an error bound as { abs = ... }, { rel = ... } or both, or noise as { sd = ... } or { sd = "unknown" })");
    const std::vector<Entry> keys =
        source.entries(*output.value, "an error bound",
                       {"column", "abs", "rel", "abs_column", "rel_column", "sd", "rel_sd", "sd_column", "scale"});
    places.push_back(read_series_keys(tables, output, keys, columns, *to.add_series()));
    names.of_output[output.key] = columns[places.back().value].name;
  }
  if (!with_data || places.empty()) return names;
  for (const v1::Text& predictor : tables.predictors()) {
    for (SeriesColumns& series : places) series.predictors.push_back(static_cast<int>(columns.size()));
    columns.push_back({predictor.text(), Place::from(predictor.place())});
  }
  const DataRows rows = tables.read(tables.data(), columns, section.place, true);
  for (int s = 0; s < to.series_size(); ++s) add_measurements(rows, places[s], columns, *to.mutable_series(s));
  return names;
}

void read_input(JobTables& tables, const Entry& named, v1::Input& to) {
  const std::vector<Entry> keys = tables.source().entries(
      *named.value, "the input " + named.key,
      JobTables::with_table_keys({"between", "column", "abs", "rel", "abs_column", "rel_column"}));
  const auto between = std::ranges::find(keys, "between", &Entry::key);
  if (between == keys.end())
    throw InputError(named.place, R"(say what this input does between its rows: between = "hold" or "linear")");
  to.set_interpolate(tables.one_of(*between, {"hold", "linear"}) == "linear");
  std::vector<ColumnRequest> columns;
  const SeriesColumns places = read_series_keys(tables, named, keys, columns, *to.mutable_values());
  add_measurements(tables.read(tables.data_with(keys), columns, named.place, false), places, columns,
                   *to.mutable_values());
}

}  // namespace pavior
