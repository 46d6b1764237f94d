#include "client/job/job_tables.h"

#include <fmt/format.h>

#include <limits>
#include <set>

#include "client/job/noise_keys.h"
#include "client/tables/decimal_text.h"
#include "client/tables/moment.h"
#include "client/tables/number_cells.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr std::size_t kMostExperiments = 200;  // the server's limit; beyond it, reading them all would only take long
constexpr int kMostColumnNumber = 1 << 14;     // as in a workbook

/// "7", "7-9" or "7-".
LineRange line_range(const v1::Text& written) {
  const std::string_view text = written.text();
  const auto line = [&](std::string_view digits) {
    digits = trimmed(digits);
    return !digits.empty() && digits.size() < 10 && std::ranges::all_of(digits, is_digit)
               ? std::stoi(std::string(digits))
               : 0;
  };
  const std::size_t dash = text.find('-');
  LineRange range{line(text.substr(0, dash)), line(text.substr(dash + 1))};
  if (text.ends_with('-')) range.last = std::numeric_limits<int>::max();
  if (range.first < 1 || range.last < range.first)
    throw InputError(Place::from(written.place()),
                     R"(skip_lines has numbers of lines, and ranges in quotes: [2, "7-9", "40-"])");
  return range;
}

}  // namespace

JobTables::JobTables(const TomlSource& source, DataFiles& files, const std::vector<Entry>& sections,
                     const std::string& experiment)
    : source_(source), files_(files) {
  const std::vector<std::string> keys = with_table_keys(
      {"time_unit", "start", "date_order", "clock", "past_midnight", "predictors", "experiment", "constants"});
  for (const Entry& section : sections) {
    if (data_.time.named_at.line == 0) data_.time.named_at = section.place;
    for (const Entry& entry : source_.entries(*section.value, "[data]", keys)) {
      read_key(entry, data_);
      read_time_key(entry);
      if (entry.key == "predictors") predictors_ = read_predictors(source_, entry);
      if (entry.key == "constants") constants_ = source_.entries(*entry.value, entry.key);
      if (entry.key == "experiment") experiment_column_ = column(entry);
    }
  }
  data_.time.optional = !predictors_.empty() && data_.time.by_default;
  clock_ = Clock(data_.times);
  if (!experiment_column_) return;
  experiment_column_->content = Content::kText;
  const std::string number = number_in(experiment, data_.table.decimal_mark);
  data_.table.experiment = {*experiment_column_, {{experiment}}};
  if (!number.empty()) data_.table.experiment->labels.push_back({number, true});
}

std::vector<std::string> JobTables::with_table_keys(std::vector<std::string> keys) {
  keys.insert(keys.end(), {"file", "sheet", "time", "date", "where", "skip", "skip_lines", "fill_down", "comments",
                           "missing", "decimal", "percent"});
  return keys;
}

bool JobTables::names_a_table(const std::vector<Entry>& keys) {
  const std::vector<std::string> known = with_table_keys({});
  return std::ranges::any_of(keys, [&](const Entry& entry) { return std::ranges::count(known, entry.key) > 0; });
}

DataFile JobTables::data_with(const std::vector<Entry>& keys, bool narrows) const {
  DataFile data = data_;
  data.time.optional = false;
  TableFormat& format = data.table;
  if (std::ranges::count(keys, "file", &Entry::key) > 0) {
    data.sheet = {};
    format = {.decimal_mark = format.decimal_mark,
              .percent = format.percent,
              .missing = format.missing,
              .experiment = format.experiment};
  }
  if (std::ranges::count(keys, "sheet", &Entry::key) > 0) format.skip_lines.clear();
  // A table that does not tell the experiments apart holds for all of them.
  if (format.experiment)
    format.experiment->column.optional =
        std::ranges::count(keys, "file", &Entry::key) + std::ranges::count(keys, "sheet", &Entry::key) > 0;
  const TableFormat inherited = format;
  for (const Entry& entry : keys) {
    read_key(entry, data);
    if (narrows && entry.key == "where")
      format.where.insert(format.where.end(), inherited.where.begin(), inherited.where.end());
    if (narrows && entry.key == "skip")
      format.skip.insert(format.skip.end(), inherited.skip.begin(), inherited.skip.end());
  }
  return data;
}

ColumnRequest JobTables::column(const toml::node& node, const std::string& key) const {
  const Place place = source_.place(node);
  if (node.is_string()) return {node.as_string()->get(), place};
  const std::int64_t number = node.is_integer() ? node.as_integer()->get() : 0;
  if (number < 1 || number > kMostColumnNumber)
    throw InputError(place, in_quotes(key) + " must be text in quotes, or the number of a column, counted from 1");
  return {.name = std::to_string(number), .named_at = place, .number = static_cast<int>(number)};
}

std::string JobTables::one_of(const Entry& entry, const std::vector<std::string>& allowed) const {
  std::string value = source_.string(entry);
  if (std::ranges::count(allowed, value) > 0) return value;
  throw InputError(source_.place(*entry.value),
                   fmt::format(R"({} must be "{}")", entry.key, fmt::join(allowed, R"(" or ")")));
}

std::vector<Label> JobTables::labels(const Entry& entry) const {
  std::vector<Label> all;
  for (const toml::node* node : TomlSource::one_or_many(*entry.value)) {
    const std::string text =
        node->is_boolean() ? node->as_boolean()->get() ? "true" : "false" : source_.time(*node, entry.key).text();
    all.push_back({text, node->is_number() && is_decimal(text)});
  }
  return all;
}

void JobTables::read_key(const Entry& entry, DataFile& data) const {
  if (entry.key == "file") data.file = {source_.string(entry), source_.place(*entry.value)};
  if (entry.key == "sheet") data.sheet = {source_.string(entry), source_.place(*entry.value)};
  if (entry.key == "time") data.time = column(entry);
  if (entry.key == "date")
    data.table.date = entry.value->is_boolean() && !source_.boolean(entry) ? ColumnRequest() : column(entry);
  if (entry.key == "decimal") data.table.decimal_mark = one_of(entry, {".", ","})[0];
  if (entry.key == "percent")
    data.table.percent = one_of(entry, {"fraction", "number"}) == "number" ? Percent::kNumber : Percent::kFraction;
  if (entry.key == "missing") data.table.missing = labels(entry);
  read_row_key(entry, data.table);
}

void JobTables::read_row_key(const Entry& entry, TableFormat& format) const {
  if (entry.key == "comments") format.comments = source_.boolean(entry);
  if (entry.key == "where" || entry.key == "skip") {
    std::vector<RowTest>& tests = entry.key == "where" ? format.where : format.skip;
    tests.clear();
    for (const Entry& test : source_.entries(*entry.value, entry.key))
      tests.push_back({{test.key, test.place, Content::kText}, labels(test)});
  }
  if (entry.key == "skip_lines") {
    format.skip_lines.clear();
    for (const toml::node* node : TomlSource::one_or_many(*entry.value))
      format.skip_lines.push_back(line_range(source_.text(*node, entry.key)));
  }
  if (entry.key == "fill_down") {
    format.fill_down.clear();
    for (const toml::node* node : TomlSource::one_or_many(*entry.value))
      format.fill_down.push_back(column(*node, entry.key));
  }
}

void JobTables::read_time_key(const Entry& entry) {
  TimeFormat& times = data_.times;
  if (entry.key == "start") {
    const std::string text = source_.time(*entry.value, entry.key).text();
    times.start = {text == "0" ? "0:00:00" : text, source_.place(*entry.value)};
  }
  if (entry.key == "date_order") times.date_order = one_of(entry, {"dmy", "mdy", "ymd"});
  if (entry.key == "clock") times.clock = one_of(entry, {"h:mm", "m:ss"});
  if (entry.key == "past_midnight") times.past_midnight = source_.boolean(entry);
  if (entry.key == "time_unit") {
    const bool known = microseconds_in(source_.string(entry)) > 0;
    times.unit = known ? source_.string(entry) : one_of(entry, {"ms", "s", "min", "h", "d", "week"});
  }
}

DataRows JobTables::read_raw(const Request& request) {
  if (request.data.file.name.empty())
    throw InputError(request.needed_by, R"(the job names no table: add file = "..." under [data])");
  DataRows table = files_.read(request.data, request.columns);
  const auto is_amount = [](const std::string& name) { return lower_case(name) == "amt"; };
  if (std::ranges::any_of(table.header, is_amount)) file_with_doses_ = table.file;
  return table;
}

std::vector<DataRows> JobTables::read(const std::vector<Request>& requests, bool sets_start) {
  std::vector<DataRows> tables;
  for (const Request& request : requests) {
    tables.push_back(read_raw(request));
    if (!sets_start || requests.size() == 1) continue;
    if (const std::vector<TimeCell> cells = dated_cells(tables.back()); !cells.empty()) clock_.admit_to_start(cells);
  }
  for (DataRows& table : tables) files_.convert_times(table, data_.times, clock_, sets_start);
  return tables;
}

DataRows JobTables::read_untimed(const std::vector<ColumnRequest>& columns, const Place& needed_by) {
  Request request{data_, columns, needed_by};
  request.data.time.optional = true;
  request.data.table.date = ColumnRequest();
  // The reading of the measurements accounts for the same rows.
  std::vector<std::string> notes = findings().notes;
  DataRows table = read_raw(request);
  findings().notes = std::move(notes);
  return table;
}

std::vector<v1::Text> JobTables::experiment_labels() {
  if (!experiment_column_) return {};
  data_.table.experiment.reset();
  const Place& place = experiment_column_->named_at;
  const DataRows table = read_untimed({*experiment_column_}, place);
  std::vector<v1::Text> names;
  std::set<std::string> written, seen;
  for (const TableRow& row : table.rows) {
    const std::string& label = row.values[1];
    if (label.empty() || !written.insert(label).second) continue;
    const std::string number = number_in(label, data_.table.decimal_mark);
    if (seen.insert(number.empty() ? label : number).second) names.push_back(make_text(label, {table.file, row.line}));
    if (names.size() > kMostExperiments)
      throw InputError(place, fmt::format("a job may have at most {} experiments, but this column has more labels; "
                                          "choose some with where = {{ ... }}",
                                          kMostExperiments));
  }
  if (names.empty()) throw InputError(place, "this column has no labels");
  return names;
}

void JobTables::add_constants(v1::Experiment& to) {
  for (const Entry& constant : constants_) {
    if (std::ranges::count(to.constants(), constant.key, [](const v1::Quantity& q) { return q.name().text(); }) > 0)
      throw InputError(constant.place,
                       in_quotes(constant.key) + " has a value among the constants too; keep one of the two");
    const DataRows table = read_untimed({column(constant)}, constant.place);
    const TableRow* first = nullptr;
    for (const TableRow& row : table.rows) {
      if (row.values[1].empty()) continue;
      if (first == nullptr) first = &row;
      if (canonical_decimal(row.values[1]) == canonical_decimal(first->values[1])) continue;
      throw InputError(
          {table.file, row.line},
          fmt::format(
              R"(the constant {} is {} here, but {} on line {}; sort the rows with experiment = "..." under [data], or make it one of the [inputs])",
              in_quotes(constant.key), row.values[1], first->values[1], first->line));
    }
    if (first == nullptr)
      throw InputError(
          constant.place,
          fmt::format("no row{} of {} gives this constant a value",
                      to.has_name() ? " of the experiment " + in_quotes(to.name().text()) : "", table.file));
    v1::Quantity& quantity = *to.add_constants();
    *quantity.mutable_name() = make_text(constant.key, constant.place);
    *quantity.mutable_expression() = make_text(first->values[1], {table.file, first->line});
  }
}

void JobTables::warn_of_unread_doses() {
  if (file_with_doses_.empty() || !constants_.empty()) return;
  findings().warn(
      {file_with_doses_},
      R"(the doses in the column AMT are not given to the model. Unless [initial] stands for them, add [[doses]] with to = "a state" and amount_column = "AMT".)");
}

}  // namespace pavior
