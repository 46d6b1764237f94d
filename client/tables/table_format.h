// What a job asks of a table.
#pragma once

#include <optional>

#include "common/input_error.h"

namespace pavior {

enum class Content : std::uint8_t {
  kNumber,
  kMeasured,    ///< a number, a limit such as "<0.05" or "BLQ", or the first number of "6.07 ± 0.4"
  kSpread,      ///< the second number of such a cell
  kShare,       ///< "5%" is 0.05, and so is "0.05"
  kPercentage,  ///< "5%" is 0.05, and so is "5"
  kText,
};

struct ColumnRequest {
  std::string name;
  Place named_at;
  Content content = Content::kNumber;
  bool optional = false;    ///< if the table has no such column, its values are empty
  bool by_default = false;  ///< the job does not give the name
  int number = 0;           ///< if not 0, the column's place from the left, whatever its name

  // Of measured values.
  int replicate = -1;   ///< so many columns to the right of the named one; -1 if the job does not speak of replicates
  bool listed = false;  ///< the job lists every column that belongs with it
  bool may_have_spread = false;
  std::string lower_limit = {}, upper_limit = {};  ///< the decimals that words such as "BLQ" stand for
};

/// What a job writes to match a cell. A number matches however it is spelt.
struct Label {
  std::string text;
  bool numeric = false;
};

/// Holds for a row whose cell in the column is one of the labels.
struct RowTest {
  ColumnRequest column;
  std::vector<Label> labels;
};

struct LineRange {
  int first, last;
};

/// What a cell such as "60.7%" means: 0.607, or 60.7.
enum class Percent : std::uint8_t { kUnstated, kFraction, kNumber };

struct TableFormat {
  char decimal_mark = 0;  ///< '.', ',', or 0 to infer it
  Percent percent = Percent::kUnstated;
  std::vector<Label> missing = {};  ///< beside the usual words for no value

  std::vector<RowTest> where = {};         ///< a row counts if all of these hold,
  std::vector<RowTest> skip = {};          ///< none of these,
  std::optional<RowTest> experiment = {};  ///< and this one, which may leave no row
  std::vector<LineRange> skip_lines = {};
  std::vector<ColumnRequest> fill_down = {};  ///< in these, an empty cell repeats the one above
  std::optional<bool> comments = {};          ///< whether each row that begins with '#' is one

  std::optional<ColumnRequest> date = {};  ///< the days of the clock times; one without a name or number for none
  bool counts_midnights = false;           ///< the job tells the days by the clock going back
  bool measurements = false;               ///< rows of dosing records that are no observation give no values
  bool ragged = false;                     ///< a row may have cells beyond the header's

  bool skips_line(int line) const {
    return std::ranges::any_of(skip_lines, [&](LineRange range) { return range.first <= line && line <= range.last; });
  }
};

}  // namespace pavior
