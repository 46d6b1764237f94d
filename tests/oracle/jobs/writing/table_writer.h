// Writes a study's series as tables, and returns the keys that a job needs to read them.
#pragma once

#include "tests/oracle/jobs/writing/grid.h"

namespace pavior::oracle {

class TableWriter {
 public:
  TableWriter(const Study& study, std::filesystem::path folder, test::Dice& dice);

  /// Sets `errors` and `inputs` of each experiment, and its `data` or else the job's. A constant may move to the table.
  void write(std::vector<Toml>& experiments, Toml& job);
  /// Adds the keys that say when it is given, and how much.
  void write_schedule(const Dose& dose, Toml& keys);

 private:
  enum class Times : std::uint8_t { kNumbers, kIsoDates, kDayFirst, kMonthFirst, kStopwatch, kOverMidnight };
  enum class Format : std::uint8_t { kCommas, kTabs, kDecimalCommas, kWorkbook };
  struct Layout {
    Format format;
    std::string time_column;  ///< empty for none
  };

  Layout random_layout();
  Grid new_grid();
  std::string time_text(int tick) const;
  void describe_times(bool starts_at_zero, Toml& data) const;
  void add_series(const Experiment& experiment, Grid& grid, Toml& to);
  Toml own_table(const Series& series, bool is_input);
  Cells rows_of(const Grid& grid, const Layout& layout, Toml& keys);
  void mix_in(const Cells& decoys, const Layout& layout, Cells& rows, Toml& keys);
  void save(const Grid& grid, const Layout& layout, Toml& keys);

  const Study& study_;
  std::filesystem::path folder_;
  test::Dice& dice_;
  Times times_;
  Layout layout_;
  int files_ = 0;
  std::vector<std::pair<Series, Toml>> saved_;  ///< those that have a table of their own
};

}  // namespace pavior::oracle
