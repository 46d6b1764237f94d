// Accounts for every row of a table: how many were used, and why the others were not.
#pragma once

#include <string>
#include <vector>

namespace pavior {

class RowCount {
 public:
  void skip(int line, std::string_view reason);

  /// Such as "3 rows used, 2 skipped: 1 with units (line 2), 1 comment (line 6)".
  std::string text(std::size_t used) const;

 private:
  struct Skipped {
    std::string reason;
    std::size_t count = 0;
    std::vector<int> first_lines = {};
  };
  std::vector<Skipped> skipped_;
};

}  // namespace pavior
