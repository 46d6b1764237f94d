// What a result with noise means, in words.
#pragma once

#include "client/results/result_files.h"

namespace pavior {

/// A heading, then the rows.
using TextTable = std::vector<std::vector<std::string>>;

/// A row for each derived value, as those of the parameters' ranges begin.
TextTable derived_rows(const v1::Summary& summary);
/// The best vector of each part; nothing unless there are several.
TextTable modes_table(const Result& result);

// These are empty without noise.
/// The threshold, the confidence level and the estimated deviations.
std::string threshold_text(const Result& result);
/// Which parameters the data do not determine.
std::string undetermined_text(const Result& result);
/// What is proved, and what rests on the noise model.
std::string proof_text(const Result& result);

/// The answer of `pavior fit`.
std::string fit_text(const std::string& title, const Result& result);

}  // namespace pavior
