#include "tests/oracle/jobs/table_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace pavior::oracle {
namespace {

constexpr int kSixtiethsInTick = 60 / kTicksInUnit;
constexpr int kHourOfStart = 23;  // so that most studies pass midnight

int earliest_tick(const std::vector<Series>& all) {
  int earliest = all[0].rows[0].tick;
  for (const Series& series : all)
    earliest = std::min(earliest, std::ranges::min(series.rows, {}, &Reading::tick).tick);
  return earliest;
}

/// A clock shows no time before its start, and no date: a table must begin before midnight.
bool suits_a_clock(const Experiment& experiment) {
  return earliest_tick(experiment.measured) < kTicksInUnit &&
         (experiment.inputs.empty() || earliest_tick(experiment.inputs) == 0);
}

}  // namespace

/// A row for each time and value of the predictor, and further ones for its replicates.
class TableWriter::Grid {
 public:
  /// Returns the keys that name the series's columns and bounds.
  Toml add(const Series& series, test::Dice& dice) {
    Toml keys;
    const bool is_name = std::ranges::all_of(series.name, [](char c) { return std::isalnum(c) != 0; });
    const std::string column = is_name && dice.chance(0.6) ? series.name : fmt::format("column{}", columns.size());
    if (column != series.name) keys["column"] = Toml::text(column);
    if (series.abs) keys["abs"] = Toml::number(*series.abs);
    if (series.rel) keys["rel"] = Toml::number(*series.rel);
    if (series.noise) describe(*series.noise, keys);
    std::map<std::pair<int, double>, int> replicates;
    for (const Reading& reading : series.rows) {
      Row& row = rows[{reading.tick, reading.predictor, replicates[{reading.tick, reading.predictor}]++}];
      if (reading.predictor != 0) put(row, kPredictor, fmt::format("{}", reading.predictor));
      put(row, column, fmt::format("{}{}", std::string(reading.limit != 0 ? 1 : 0, reading.limit), reading.value));
      for (const auto& [kind, bound] :
           {std::pair("abs", reading.abs), std::pair("rel", reading.rel), std::pair("sd", reading.sd)}) {
        if (!bound) continue;
        put(row, column + "_" + kind, fmt::format("{}", *bound));
        keys[std::string(kind) + "_column"] = Toml::text(column + "_" + kind);
      }
    }
    return keys;
  }

  using Row = std::map<std::string, std::string>;
  std::vector<std::string> columns;
  std::map<std::tuple<int, double, int>, Row> rows;

 private:
  static void describe(const Noise& noise, Toml& keys) {
    if (noise.sd) keys["sd"] = Toml::number(*noise.sd);
    if (noise.rel_sd) keys["rel_sd"] = Toml::number(*noise.rel_sd);
    if (!noise.estimated.empty()) keys[noise.rel_sd ? "rel_sd" : "sd"] = Toml::text(noise.estimated);
    if (noise.logarithmic) keys["scale"] = Toml::text("log");
  }

  void put(Row& row, const std::string& column, const std::string& cell) {
    if (std::ranges::count(columns, column) == 0) columns.push_back(column);
    row[column] = cell;
  }
};

TableWriter::TableWriter(const Study& study, std::filesystem::path folder, test::Dice& dice)
    : study_(study),
      folder_(std::move(folder)),
      dice_(dice),
      times_(dice.chance(0.7) ? Times::kNumbers : static_cast<Times>(dice.between(1, 5))),
      layout_(random_layout()) {
  if (times_ >= Times::kStopwatch && (study.start != 0 || !std::ranges::all_of(study.experiments, suits_a_clock)))
    times_ = Times::kIsoDates;
  if (!study.rates.empty()) return;
  times_ = Times::kNumbers;
  layout_.time_column.clear();
}

TableWriter::Layout TableWriter::random_layout() {
  const Format format = dice_.chance(0.7) ? Format::kCommas : static_cast<Format>(dice_.between(1, 3));
  return {format, dice_.chance(0.7) ? "t" : "when"};
}

std::string TableWriter::time_text(int tick) const {
  const int minutes = 60 * kHourOfStart + tick * kSixtiethsInTick, day = 3 + minutes / 1440;
  const std::string clock = fmt::format("{:02}:{:02}", minutes / 60 % 24, minutes % 60);
  switch (times_) {
    case Times::kNumbers: return fmt::format("{}", time_of(tick));
    case Times::kIsoDates: return fmt::format("2025-04-{:02} {}", day, clock);
    case Times::kDayFirst: return fmt::format("{}/4/2025 {}", day, clock);
    case Times::kMonthFirst: return fmt::format("4/{}/2025 {}", day, clock);
    case Times::kStopwatch: return fmt::format("{}:{:02}", tick / kTicksInUnit, minutes % 60);
    default: return fmt::format("{}:00", clock);
  }
}

Toml TableWriter::time(int tick) {
  const bool dated = times_ != Times::kNumbers && times_ != Times::kOverMidnight && dice_.chance(0.5);
  return dated ? Toml::text(time_text(tick)) : Toml::number(time_of(tick));
}

void TableWriter::describe_times(int earliest, Toml& data) {
  if (times_ == Times::kNumbers) return;
  data["time_unit"] = Toml::text(times_ == Times::kStopwatch ? "min" : "h");
  if (earliest != 0 || dice_.chance(0.3)) data["start"] = Toml::text(time_text(0));
  if (times_ == Times::kDayFirst) data["date_order"] = Toml::text("dmy");
  if (times_ == Times::kMonthFirst) data["date_order"] = Toml::text("mdy");
  if (times_ == Times::kStopwatch) data["clock"] = Toml::text("m:ss");
  if (times_ == Times::kOverMidnight) data["past_midnight"] = {"true"};
}

void TableWriter::write(const Experiment& experiment, Toml& to) {
  Grid grid;
  for (const Series& series : experiment.measured) to["errors"][series.name] = grid.add(series, dice_);
  for (const Series& input : experiment.inputs) {
    Toml keys = dice_.chance(0.3) ? grid.add(input, dice_) : own_table(input);
    keys["between"] = Toml::text(input.linear ? "linear" : "hold");
    to["inputs"][input.name] = keys;
  }
  save(grid, layout_, to["data"]);
  describe_times(std::get<0>(grid.rows.begin()->first), to["data"]);
  if (study_.has_predictor) to["data"]["predictors"] = Toml::list({Toml::text(kPredictor)});
}

Toml TableWriter::own_table(const Series& input) {
  const auto known = std::ranges::find(inputs_, input, &std::pair<Series, Toml>::first);
  if (known != inputs_.end()) return known->second;
  Grid grid;
  Toml keys = grid.add(input, dice_);
  save(grid, random_layout(), keys);
  return inputs_.emplace_back(input, keys).second;
}

// Rows of another run, and another sheet, hold values that would spoil the result if they were read.
void TableWriter::save(const Grid& grid, const Layout& layout, Toml& keys) {
  const bool mixed = dice_.chance(0.2);
  const std::string missing = dice_.among<const char*>({"", "", "NA", "-"});
  Cells rows, decoys;
  for (const auto& [place, cells] : grid.rows) {
    std::vector<std::string> row{"mine", time_text(std::get<0>(place))};
    for (const std::string& column : grid.columns) row.push_back(cells.contains(column) ? cells.at(column) : missing);
    rows.push_back(row);
    row[0] = "other";
    std::fill(row.begin() + 2, row.end(), "77");
    decoys.push_back(row);
    if (mixed) rows.push_back(row);
  }
  if (times_ != Times::kOverMidnight) dice_.shuffle(rows);
  std::vector<std::string> header{"run", layout.time_column.empty() ? "batch" : layout.time_column};
  header.insert(header.end(), grid.columns.begin(), grid.columns.end());
  for (Cells* cells : {&rows, &decoys}) cells->insert(cells->begin(), header);

  const std::string file = fmt::format("table{}.{}", files_++, layout.format == Format::kWorkbook ? "xlsx" : "csv");
  keys["file"] = Toml::text(file);
  if (mixed) keys["where"]["run"] = Toml::text("mine");
  if (!layout.time_column.empty() && (layout.time_column != "t" || layout_.time_column != "t"))
    keys["time"] = Toml::text(layout.time_column);
  if (layout.format != Format::kCommas || layout_.format != Format::kCommas)
    keys["decimal"] = Toml::text(layout.format == Format::kDecimalCommas ? "," : ".");
  if (layout.format == Format::kWorkbook) {
    keys["sheet"] = Toml::text("final");
    return write_workbook(folder_ / file, {{"draft", decoys}, {"final", rows}});
  }
  for (auto& row : rows) {
    for (std::string& cell : row) std::ranges::replace(cell, '.', layout.format == Format::kDecimalCommas ? ',' : '.');
  }
  write_delimited(folder_ / file, rows, ",\t;"[static_cast<int>(layout.format)]);
}

}  // namespace pavior::oracle
