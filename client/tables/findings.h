// What the reader of a job's files has to tell, short of a refusal.
#pragma once

#include "common/input_error.h"

namespace pavior {

/// Each sentence is kept once, since a table may be read several times.
struct TableFindings {
  std::vector<std::string> warnings;  ///< about input with one documented reading, which may not have been meant
  std::vector<std::string> notes;     ///< how each table was read

  void warn(const Place& place, const std::string& sentence) { add(warnings, place.prefix() + sentence); }
  void note(const std::string& sentence) { add(notes, sentence); }

 private:
  static void add(std::vector<std::string>& list, const std::string& sentence) {
    if (std::ranges::find(list, sentence) == list.end()) list.push_back(sentence);
  }
};

}  // namespace pavior
