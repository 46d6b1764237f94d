#include "tests/oracle/jobs/writing/table_writer.h"

#include <fmt/format.h>

#include <algorithm>

namespace pavior::oracle {
namespace {

constexpr int kSixtiethsInTick = 60 / kTicksInUnit;
constexpr int kHourOfStart = 23;  // so that most studies pass midnight

/// The columns with which every table begins.
enum FixedColumn : std::uint8_t { kRunColumn, kSubjectColumn, kDayColumn, kTimeColumn, kFixedColumns };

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

TableWriter::TableWriter(const Study& study, std::filesystem::path folder, test::Dice& dice)
    : study_(study),
      folder_(std::move(folder)),
      dice_(dice),
      times_(study.rates.empty() || dice.chance(0.65) ? Times::kNumbers : static_cast<Times>(dice.between(1, 5))),
      layout_(random_layout()) {
  if (times_ >= Times::kStopwatch && (study.start != 0 || !std::ranges::all_of(study.experiments, suits_a_clock)))
    times_ = Times::kIsoDates;
}

TableWriter::Layout TableWriter::random_layout() {
  const Format format = dice_.chance(0.7) ? Format::kCommas : static_cast<Format>(dice_.between(1, 3));
  return {format, study_.rates.empty() ? "" : dice_.chance(0.7) ? "t" : "when"};
}

Grid TableWriter::new_grid() {
  Grid grid;
  if (dice_.chance(0.1)) grid.percent = dice_.among<const char*>({"number", "fraction"});
  return grid;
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

void TableWriter::describe_times(bool starts_at_zero, Toml& data) const {
  if (study_.has_predictor) data["predictors"] = Toml::list({Toml::text(kPredictor)});
  if (times_ == Times::kNumbers) return;
  data["time_unit"] = Toml::text(times_ == Times::kStopwatch ? "min" : "h");
  if (!starts_at_zero) data["start"] = Toml::text(time_text(0));
  if (times_ == Times::kDayFirst) data["date_order"] = Toml::text("dmy");
  if (times_ == Times::kMonthFirst) data["date_order"] = Toml::text("mdy");
  if (times_ == Times::kStopwatch) data["clock"] = Toml::text("m:ss");
  if (times_ == Times::kOverMidnight) data["past_midnight"] = {"true"};
}

void TableWriter::write(std::vector<Toml>& experiments, Toml& job) {
  const auto begins_with_number = [](Toml& e) {
    return e.has("constants") && std::isdigit(e["constants"].values[0].literal[0]) != 0;
  };
  const bool constant_in_table = std::ranges::all_of(experiments, begins_with_number) && dice_.chance(0.3);
  const bool one_table = !study_.experiments[0].name.empty() && dice_.chance(0.3);
  Grid grid;
  for (std::size_t e = 0; e < experiments.size(); ++e) {
    const Experiment& experiment = study_.experiments[e];
    if (e == 0 || !one_table) grid = new_grid();
    if (one_table) grid.experiment = experiment.name;
    add_series(experiment, grid, experiments[e]);
    Toml data;
    if (constant_in_table) {
      const Quantity& constant = experiment.constants[0];
      grid.fill("setting", constant.expression);
      experiments[e]["constants"].erase(constant.name);
      data["constants"][constant.name] = Toml::text("setting");
    }
    if (one_table && e + 1 < experiments.size()) continue;
    if (one_table) data["experiment"] = Toml::text("subject");
    save(grid, layout_, data);
    describe_times(!one_table && grid.rows.begin()->first.tick == 0 && earliest_tick(experiment.measured) == 0, data);
    (one_table ? job : experiments[e])["data"] = data;
  }
}

void TableWriter::add_series(const Experiment& experiment, Grid& grid, Toml& to) {
  for (const Series& output : experiment.measured) {
    const bool apart = to.has("errors") && times_ != Times::kOverMidnight && dice_.chance(0.4);
    const Toml keys = apart ? own_table(output, false) : grid.add_output(output, dice_);
    to["errors"][output.name] = keys;
  }
  for (const Series& input : experiment.inputs) {
    Toml keys = dice_.chance(0.3) ? grid.add_input(input, dice_) : own_table(input, true);
    keys["between"] = Toml::text(input.linear ? "linear" : "hold");
    to["inputs"][input.name] = keys;
  }
}

Toml TableWriter::own_table(const Series& series, bool is_input) {
  const auto known = std::ranges::find(saved_, series, &std::pair<Series, Toml>::first);
  if (known != saved_.end()) return known->second;
  Grid grid = new_grid();
  Toml keys = is_input ? grid.add_input(series, dice_) : grid.add_output(series, dice_);
  save(grid, random_layout(), keys);
  return saved_.emplace_back(series, keys).second;
}

void TableWriter::write_schedule(const Dose& dose, Toml& keys) {
  const bool may_date = times_ != Times::kOverMidnight;
  if (may_date && !dose.sets && dose.lag.empty() && dice_.chance(0.4)) {
    const bool timed = !dose.duration.empty() && std::isdigit(dose.duration[0]) != 0;
    Grid grid = new_grid();
    for (const int tick : dose.ticks()) {
      const Grid::Place place{"", tick, 0, static_cast<int>(grid.rows.size())};
      grid.put(place, "given", grid.percent.empty() ? "2" : grid.percent == "number" ? "2%" : "200%");
      if (timed) grid.put(place, "lasting", dose.duration);
    }
    if (timed) keys.erase("duration");
    if (timed) keys["duration_column"] = Toml::text("lasting");
    keys["amount_column"] = Toml::text("given");
    keys["amount"] = Toml::text(fmt::format("({})/2", dose.amount));

    return save(grid, random_layout(), keys);
  }
  const bool dated = may_date && times_ != Times::kNumbers && dice_.chance(0.5);
  std::vector<Toml> times;
  times.reserve(dose.at.size());
  for (const int tick : dose.at) {
    times.push_back(!dose.lag.empty() ? Toml::text(fmt::format("{} + {}", time_of(tick), dose.lag))
                    : dated           ? Toml::text(time_text(tick))
                                      : Toml::number(time_of(tick)));
  }
  keys["at"] = times.size() == 1 ? times[0] : Toml::list(times);
  if (dose.every == 0) return;
  keys["every"] = Toml::number(time_of(dose.every));
  keys["count"] = Toml::number(dose.count);
}

/// With the header.
Cells TableWriter::rows_of(const Grid& grid, const Layout& layout, Toml& keys) {
  const std::string missing = dice_.among<const char*>({"", "", "", "NA", "-", ".", "-999", "lost"});
  if (missing.size() > 2) keys["missing"] = Toml::list({missing == "lost" ? Toml::text(missing) : Toml{missing}});
  const bool days_apart = times_ >= Times::kIsoDates && times_ <= Times::kMonthFirst && dice_.chance(0.4);
  if (days_apart) keys["date"] = Toml::text("remark");
  Cells rows;
  for (const auto& [place, cells] : grid.rows) {
    const std::string time = time_text(place.tick);
    const std::size_t space = days_apart ? time.find(' ') : std::string::npos;
    rows.push_back({"mine", place.experiment, days_apart ? time.substr(0, space) : "ok", time.substr(space + 1)});
    for (const std::string& column : grid.columns)
      rows.back().push_back(cells.contains(column) ? cells.at(column) : missing);
  }
  if (times_ != Times::kOverMidnight) dice_.shuffle(rows);
  std::vector<std::string> header{"run", grid.experiment.empty() ? "note" : "subject", "remark",
                                  layout.time_column.empty() ? "batch" : layout.time_column};
  header.insert(header.end(), grid.columns.begin(), grid.columns.end());
  rows.insert(rows.begin(), header);
  return rows;
}

/// Puts a decoy before some rows, with the keys that leave it out.
void TableWriter::mix_in(const Cells& decoys, const Layout& layout, Cells& rows, Toml& keys) {
  const int way = dice_.between(0, layout.format == Format::kWorkbook ? 3 : 4);
  Cells mixed{rows[0]};
  std::vector<Toml> lines;
  for (std::size_t r = 1; r < rows.size(); ++r) {
    if (r == 1 || dice_.chance(0.5)) {
      mixed.push_back(decoys[r]);
      lines.push_back(Toml::number(static_cast<double>(mixed.size())));
      if (way == 4) mixed.back()[kRunColumn].insert(0, "#");
    } else if (way == 0) {
      rows[r][kRunColumn].clear();
    }
    mixed.push_back(rows[r]);
  }
  rows = std::move(mixed);
  if (way == 0) keys["fill_down"] = Toml::list({Toml::text("run")});
  if (way <= 1) keys["where"]["run"] = Toml::text("mine");
  if (way == 2) keys["skip"]["run"] = Toml::text("other");
  if (way == 3) keys["skip_lines"] = Toml::list(lines);
  if (way == 4) keys["comments"] = {"true"};
}

// Rows of another run, and another sheet, hold values that would spoil the result if they were read.
void TableWriter::save(const Grid& grid, const Layout& layout, Toml& keys) {
  Cells rows = rows_of(grid, layout, keys), decoys = rows;
  for (std::size_t r = 1; r < decoys.size(); ++r) {
    decoys[r][kRunColumn] = "other";
    std::fill(decoys[r].begin() + kFixedColumns, decoys[r].end(), "77");
  }
  if (dice_.chance(0.35)) mix_in(decoys, layout, rows, keys);

  const std::string file = fmt::format("table{}.{}", files_++, layout.format == Format::kWorkbook ? "xlsx" : "csv");
  keys["file"] = Toml::text(file);
  if (!grid.percent.empty()) keys["percent"] = Toml::text(grid.percent);
  if (!layout.time_column.empty() && (layout.time_column != "t" || layout_.time_column != "t"))
    keys["time"] = dice_.chance(0.8) ? Toml::text(layout.time_column) : Toml::number(kTimeColumn + 1);
  if (layout.format != Format::kCommas || layout_.format != Format::kCommas)
    keys["decimal"] = Toml::text(layout.format == Format::kDecimalCommas ? "," : ".");
  if (layout.format == Format::kWorkbook) {
    keys["sheet"] = Toml::text("final");
    return write_workbook(folder_ / file, {{"draft", decoys}, {"final", rows}});
  }
  for (auto& row : rows) {
    for (std::string& cell : row) {
      if (layout.format == Format::kDecimalCommas && cell != ".") std::ranges::replace(cell, '.', ',');
    }
  }
  write_delimited(folder_ / file, rows, ",\t;"[static_cast<int>(layout.format)]);
}

}  // namespace pavior::oracle
