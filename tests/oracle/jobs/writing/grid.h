// The cells of a table before it has a format: a row for each experiment, time and value of the predictor, and further
// rows for replicates.
#pragma once

#include <map>

#include "tests/oracle/dice.h"
#include "tests/oracle/jobs/study.h"
#include "tests/oracle/jobs/writing/files.h"

namespace pavior::oracle {

class Grid {
 public:
  struct Place {
    std::string experiment;
    int tick;
    double predictor;
    int replicate;

    auto operator<=>(const Place&) const = default;
  };
  using Row = std::map<std::string, std::string>;

  /// These return the keys that name the columns and the bounds.
  Toml add_output(const Series& output, test::Dice& dice);
  Toml add_input(const Series& input, test::Dice& dice) { return add(input, false, dice); }
  /// In every row of the current experiment.
  void fill(const std::string& column, const std::string& cell);
  void put(const Place& place, const std::string& column, const std::string& cell);

  std::string experiment;  ///< to which new rows belong
  std::string percent;     ///< the key of that name, if the values are percentages
  std::vector<std::string> columns;
  std::map<Place, Row> rows;

 private:
  Toml add(const Series& series, bool may_pair, test::Dice& dice);
  std::string value_cell(const Reading& reading, bool limits_in_words, Toml& keys) const;
  void add_column(const std::string& column);
};

}  // namespace pavior::oracle
