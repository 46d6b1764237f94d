#include "client/job/series_file.h"

#include <fmt/core.h>

#include "client/job/noise_keys.h"
#include "client/tables/decimal_text.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

using Entry = TomlSource::Entry;

constexpr int kMostReplicates = 1536;  // the wells of the largest plates

/// Where the cells of one replicate of a series are in a row's values. -1 for none.
struct SeriesColumns {
  int value = -1, abs = -1, rel = -1, sd = -1;
};

/// Adds to a table's columns, and returns the place in a row's values, where the time comes first.
int add_column(std::vector<ColumnRequest>& columns, ColumnRequest column, Content content) {
  column.content = content;
  columns.push_back(std::move(column));
  return static_cast<int>(columns.size());
}

const Entry* find_key(const std::vector<Entry>& keys, std::string_view key) {
  const auto found = std::ranges::find(keys, key, &Entry::key);
  return found == keys.end() ? nullptr : &*found;
}

void refuse_both(const std::vector<Entry>& keys, std::string_view one, std::string_view other) {
  if (find_key(keys, one) != nullptr && find_key(keys, other) != nullptr)
    throw InputError(find_key(keys, other)->place, fmt::format("keep either {} or {}", one, other));
}

/// A number, or a percentage in quotes.
v1::Text share_of(const TomlSource& source, const Entry& entry) {
  v1::Text share = source.text(*entry.value, entry.key);
  const std::string written = share.text();
  const std::string_view percent = trimmed(std::string_view(written).substr(0, written.size() - 1));
  if (written.ends_with('%') && is_decimal(percent)) share.set_text(decimal_product(percent, "0.01"));
  return share;
}

/// One for each replicate.
std::vector<ColumnRequest> value_columns(const JobTables& tables, const Entry& named, const std::vector<Entry>& keys) {
  const TomlSource& source = tables.source();
  std::vector<ColumnRequest> columns{{named.key, named.place}};
  if (const Entry* list = find_key(keys, "column")) {
    columns.clear();
    for (const toml::node* node : TomlSource::one_or_many(*list->value)) {
      ColumnRequest column = tables.column(*node, list->key);
      if (std::ranges::count(columns, column.name, &ColumnRequest::name) > 0)
        throw InputError(column.named_at, "this column stands twice");
      column.listed = list->value->is_array();
      columns.push_back(std::move(column));
    }
    if (columns.empty()) throw InputError(source.place(*list->value), "name at least one column");
  }
  if (const Entry* replicates = find_key(keys, "replicates")) {
    const std::int64_t count = source.integer(*replicates);
    if (count < 1 || count > kMostReplicates || columns.size() > 1)
      throw InputError(
          replicates->place,
          fmt::format("replicates counts from 1 to {} columns, from a single one to the right", kMostReplicates));
    columns.resize(count, ColumnRequest(columns[0]));
    for (int i = 0; i < count; ++i) columns[i].replicate = i;
  }
  for (const Entry& entry : keys) {
    if (entry.key != "lower_limit" && entry.key != "upper_limit") continue;
    const std::string limit = source.text(*entry.value, entry.key).text();
    if (!is_decimal(limit)) throw InputError(source.place(*entry.value), in_quotes(entry.key) + " must be a number");
    for (ColumnRequest& column : columns)
      (entry.key == "lower_limit" ? column.lower_limit : column.upper_limit) = limit;
  }
  return columns;
}

/// Reads the keys that a measured output and an input share, and adds the columns that they name.
std::vector<SeriesColumns> read_series_keys(const JobTables& tables, const Entry& named, const std::vector<Entry>& keys,
                                            std::vector<ColumnRequest>& columns, v1::Series& to) {
  const TomlSource& source = tables.source();
  const std::size_t quote = (named.place.length - named.key.size()) / 2;
  *to.mutable_output() = make_text(named.key, named.place.part(quote, named.key.size()));
  const Entry* plus_minus = find_key(keys, "plus_minus");
  const std::string spread = plus_minus == nullptr ? "" : tables.one_of(*plus_minus, {"bound", "sd", "ignore"});
  refuse_both(keys, "rel_column", "rel_percent_column");
  if (spread == "bound" || spread == "sd") refuse_both(keys, spread == "sd" ? "sd_column" : "abs_column", "plus_minus");
  if (spread == "sd") to.mutable_noise();

  std::vector<SeriesColumns> replicates;
  for (ColumnRequest& column : value_columns(tables, named, keys)) {
    column.may_have_spread = !spread.empty();
    SeriesColumns& places = replicates.emplace_back(SeriesColumns{add_column(columns, column, Content::kMeasured)});
    if (spread == "bound") places.abs = add_column(columns, column, Content::kSpread);
    if (spread == "sd") places.sd = add_column(columns, column, Content::kSpread);
  }
  const auto add_to_all = [&](int SeriesColumns::*member, const Entry& entry, Content content) {
    const int place = add_column(columns, tables.column(entry), content);
    for (SeriesColumns& places : replicates) places.*member = place;
  };
  for (const Entry& entry : keys) {
    if (entry.key == "abs") *to.mutable_abs() = source.text(*entry.value, entry.key);
    if (entry.key == "rel") *to.mutable_rel() = share_of(source, entry);
    if (entry.key == "abs_column") add_to_all(&SeriesColumns::abs, entry, Content::kNumber);
    if (entry.key == "rel_column") add_to_all(&SeriesColumns::rel, entry, Content::kShare);
    if (entry.key == "rel_percent_column") add_to_all(&SeriesColumns::rel, entry, Content::kPercentage);
    if (entry.key == "sd_column") add_to_all(&SeriesColumns::sd, entry, Content::kNumber);
  }
  read_noise(source, keys, to);
  if (to.noise().has_rel_sd() && !to.noise().has_estimated())
    *to.mutable_noise()->mutable_rel_sd() = share_of(source, *find_key(keys, "rel_sd"));
  return replicates;
}

void add_measurement(const DataRows& table, const TableRow& row, const SeriesColumns& columns, int predictors,
                     v1::Series& series) {
  const std::string& value = row.values[columns.value];
  if (value.empty()) return;
  v1::Measurement& m = *series.add_measurements();
  m.set_time(row.values[0]);
  m.set_side(value[0] == '<'   ? v1::Measurement::BELOW
             : value[0] == '>' ? v1::Measurement::ABOVE
                               : v1::Measurement::BOTH);
  m.set_value(value.substr(m.side() == v1::Measurement::BOTH ? 0 : 1));
  m.set_line(row.line);
  if (columns.sd >= 0) m.set_sd(row.values[columns.sd]);
  m.mutable_predictors()->Assign(row.values.end() - predictors, row.values.end());
  const auto bound = [&](int column, bool has_default) {
    if (column < 0) return std::string();
    if (!row.values[column].empty() || has_default || m.side() != v1::Measurement::BOTH) return row.values[column];
    throw InputError({table.file, row.line},
                     "this row has a value, but no bound in " + in_quotes(table.columns[column].name));
  };
  m.set_abs(bound(columns.abs, series.has_abs()));
  m.set_rel(bound(columns.rel, series.has_rel()));
  // A limit of detection often comes without a bound of its own.
  if (columns.abs + columns.rel > -2 && m.abs().empty() && m.rel().empty() && !series.has_abs()) m.set_abs("0");
}

/// The last columns of the table are its `predictors`.
void add_measurements(const DataRows& table, const std::vector<SeriesColumns>& replicates, int predictors,
                      v1::Series& series) {
  series.set_file(table.file);
  series.set_unit(table.columns[replicates[0].value].unit);
  series.set_time_unit(table.columns[0].name.empty() && predictors > 0
                           ? table.columns[table.columns.size() - predictors].unit
                           : table.time_unit);
  for (const TableRow& row : table.rows) {
    for (const SeriesColumns& columns : replicates) add_measurement(table, row, columns, predictors, series);
  }
}

std::vector<std::string> series_keys(std::vector<std::string> further) {
  further.insert(further.begin(),
                 {"column", "abs", "rel", "abs_column", "rel_column", "rel_percent_column", "plus_minus"});
  return JobTables::with_table_keys(std::move(further));
}

}  // namespace

ColumnNames read_errors(JobTables& tables, const Entry& section, bool with_data, v1::Experiment& to) {
  const TomlSource& source = tables.source();
  ColumnNames names{tables.data().time.name, {}};
  std::vector<JobTables::Request> requests;
  std::optional<std::size_t> shared;  // the request of the outputs that have no table of their own
  std::vector<std::pair<std::size_t, std::vector<SeriesColumns>>> places;
  for (const Entry& output : source.entries(*section.value, "errors")) {
    if (!output.value->is_table())
      throw InputError(
          source.place(*output.value),
          R"(write an error bound as { abs = ... }, { rel = ... } or both, or noise as { sd = ... } or { sd = "unknown" })");
    const std::vector<Entry> keys =
        source.entries(*output.value, "an error bound",
                       series_keys({"sd", "rel_sd", "sd_column", "scale", "replicates", "lower_limit", "upper_limit"}));
    const bool own = JobTables::names_a_table(keys);
    if (!own && !shared) shared = requests.size();
    const std::size_t index = own ? requests.size() : *shared;
    if (index == requests.size()) requests.push_back({tables.data_with(keys, true), {}, section.place});
    std::vector<ColumnRequest>& columns = requests[index].columns;
    places.emplace_back(index, read_series_keys(tables, output, keys, columns, *to.add_series()));
    // In a long table, the column's name is not the output's.
    if (!own) names.of_output[output.key] = columns[places.back().second[0].value - 1].name;
  }
  if (!with_data) return names;
  for (JobTables::Request& request : requests) {
    request.data.time.optional = tables.data().time.optional && request.data.time.by_default;
    request.data.table.measurements = true;
    for (const v1::Text& predictor : tables.predictors())
      request.columns.push_back({predictor.text(), Place::from(predictor.place())});
  }
  const std::vector<DataRows> rows = tables.read(requests, true);
  for (int s = 0; s < to.series_size(); ++s)
    add_measurements(rows[places[s].first], places[s].second, static_cast<int>(tables.predictors().size()),
                     *to.mutable_series(s));
  return names;
}

void read_input(JobTables& tables, const Entry& named, v1::Input& to) {
  const std::vector<Entry> keys =
      tables.source().entries(*named.value, "the input " + named.key, series_keys({"between"}));
  const Entry* between = find_key(keys, "between");
  if (between == nullptr)
    throw InputError(named.place, R"(say what this input does between its rows: between = "hold" or "linear")");
  to.set_interpolate(tables.one_of(*between, {"hold", "linear"}) == "linear");
  JobTables::Request request{tables.data_with(keys, false), {}, named.place};
  const std::vector<SeriesColumns> places =
      read_series_keys(tables, named, keys, request.columns, *to.mutable_values());
  if (places.size() > 1 || to.values().has_noise())
    throw InputError(named.place, "an input has one column, and its errors are bounds");
  request.columns[0].listed = true;
  add_measurements(tables.read({request}, false)[0], places, 0, *to.mutable_values());
}

}  // namespace pavior
