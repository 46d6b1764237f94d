// Writes a study's series as tables, and returns the keys that a job needs to read them.
#pragma once

#include "tests/oracle/dice.h"
#include "tests/oracle/jobs/files.h"
#include "tests/oracle/jobs/study.h"

namespace pavior::oracle {

class TableWriter {
 public:
  TableWriter(const Study& study, std::filesystem::path folder, test::Dice& dice);

  /// Sets `data`, `errors` and `inputs`.
  void write(const Experiment& experiment, Toml& to);
  /// As a dose may give it.
  Toml time(int tick);

 private:
  enum class Times : std::uint8_t { kNumbers, kIsoDates, kDayFirst, kMonthFirst, kStopwatch, kOverMidnight };
  enum class Format : std::uint8_t { kCommas, kTabs, kDecimalCommas, kWorkbook };
  struct Layout {
    Format format;
    std::string time_column;  ///< empty for none
  };
  class Grid;

  Layout random_layout();
  std::string time_text(int tick) const;
  void describe_times(int earliest, Toml& data);
  Toml own_table(const Series& input);
  void save(const Grid& grid, const Layout& layout, Toml& keys);

  const Study& study_;
  std::filesystem::path folder_;
  test::Dice& dice_;
  Times times_;
  Layout layout_;
  int files_ = 0;
  std::vector<std::pair<Series, Toml>> inputs_;  ///< those that have a table of their own
};

}  // namespace pavior::oracle
