#include "tests/oracle/jobs/writing/grid.h"

#include <fmt/format.h>

#include <algorithm>

namespace pavior::oracle {
namespace {

std::string hundredfold(double x) { return fmt::format("{}", with_digits(100 * x, 12)); }

/// What its `plus_minus` may say, if anything.
std::string meaning_of_spread(const Series& series) {
  const auto all = [&](auto has) { return std::ranges::all_of(series.rows, has); };
  if (!all([](const Reading& row) { return row.limit == 0; })) return "";
  if (all([](const Reading& row) { return row.abs.has_value(); })) return "bound";
  return all([](const Reading& row) { return row.sd.has_value(); }) ? "sd" : "ignore";
}

}  // namespace

Toml Grid::add_output(const Series& output, test::Dice& dice) {
  const auto is_plain = [](const Reading& row) { return !row.abs && !row.rel && !row.sd; };
  Toml keys = add(output, std::ranges::all_of(output.rows, is_plain), dice);
  if (!output.noise) return keys;
  const Noise& noise = *output.noise;
  if (noise.sd) keys["sd"] = Toml::number(*noise.sd);
  if (noise.rel_sd) keys["rel_sd"] = Toml::number(*noise.rel_sd);
  if (!noise.estimated.empty()) keys[noise.rel_sd ? "rel_sd" : "sd"] = Toml::text(noise.estimated);
  if (noise.logarithmic) keys["scale"] = Toml::text("log");
  return keys;
}

Toml Grid::add(const Series& series, bool may_pair, test::Dice& dice) {
  const bool is_name = std::ranges::all_of(series.name, [](char c) { return std::isalnum(c) != 0; });
  const int abreast = may_pair && dice.chance(0.15) ? 2 : 1;
  const bool renamed = abreast > 1 || !is_name || dice.chance(0.4);
  const std::string column = renamed ? fmt::format("column{}", columns.size()) : series.name, second = column + "b";
  const std::string spread = percent.empty() && dice.chance(0.2) ? meaning_of_spread(series) : "";
  const bool in_percent = dice.chance(0.3), limits_in_words = percent.empty() && dice.chance(0.4);
  Toml keys;
  add_column(column);
  if (renamed) keys["column"] = Toml::text(column);
  if (abreast > 1) add_column(second);
  if (abreast > 1 && in_percent) keys["replicates"] = Toml::number(abreast);
  if (abreast > 1 && !in_percent) keys["column"] = Toml::list({Toml::text(column), Toml::text(second)});
  if (series.abs) keys["abs"] = Toml::number(*series.abs);
  if (series.rel) keys["rel"] = in_percent ? Toml::text(hundredfold(*series.rel) + "%") : Toml::number(*series.rel);
  if (!spread.empty()) keys["plus_minus"] = Toml::text(spread);

  std::map<std::pair<int, double>, int> replicates;
  for (const Reading& reading : series.rows) {
    const int replicate = replicates[{reading.tick, reading.predictor}]++;
    const Place place{experiment, reading.tick, reading.predictor, replicate / abreast};
    const auto put_bound = [&](const std::string& key, const std::string& cell) {
      const std::string heading = fmt::format("{}_{}", column, key);
      put(place, heading, cell);
      keys[key + "_column"] = Toml::text(heading);
    };
    std::string cell = value_cell(reading, limits_in_words, keys);
    if (!spread.empty())
      cell += fmt::format(" ± {}", spread == "ignore" ? 77 : reading.abs.value_or(reading.sd.value_or(0)));
    put(place, replicate % abreast == 0 ? column : second, cell);
    if (reading.predictor != 0) put(place, kPredictor, fmt::format("{}", reading.predictor));
    if (reading.abs && spread != "bound") put_bound("abs", fmt::format("{}", *reading.abs));
    if (reading.sd && spread != "sd") put_bound("sd", fmt::format("{}", *reading.sd));
    if (reading.rel && in_percent) put_bound("rel_percent", hundredfold(*reading.rel));
    if (reading.rel && !in_percent) put_bound("rel", fmt::format("{}", *reading.rel));
  }
  return keys;
}

std::string Grid::value_cell(const Reading& reading, bool limits_in_words, Toml& keys) const {
  if (reading.limit == 0 && !percent.empty())
    return (percent == "number" ? fmt::format("{}", reading.value) : hundredfold(reading.value)) + "%";
  if (reading.limit == 0) return fmt::format("{}", reading.value);
  const char* key = reading.limit == '<' ? "lower_limit" : "upper_limit";
  if (!limits_in_words || keys.has(key)) return fmt::format("{}{}", reading.limit, reading.value);
  keys[key] = Toml::number(reading.value);
  return reading.limit == '<' ? "BLQ" : "ALQ";
}

void Grid::add_column(const std::string& column) {
  if (std::ranges::count(columns, column) == 0) columns.push_back(column);
}

void Grid::put(const Place& place, const std::string& column, const std::string& cell) {
  add_column(column);
  rows[place][column] = cell;
}

void Grid::fill(const std::string& column, const std::string& cell) {
  for (const auto& [place, row] : rows) {
    if (place.experiment == experiment) put(place, column, cell);
  }
}

}  // namespace pavior::oracle
