// A result in words.
#pragma once

#include "client/results/result_files.h"

namespace pavior {

std::string progress_line(const v1::Progress& progress);

std::string verdict_text(const v1::Summary& summary);
/// Rounded outward, or inward.
std::string range_text(const v1::Interval& range, bool outward);
/// Whether the data or the prior bound a parameter.
std::string bound_text(const Result& result, int parameter);
std::string shape_text(const Result& result);
/// Until the search has met its goal: what is settled, and what is not.
std::string standing_text(const v1::Summary& summary);
std::string statistics_text(const v1::Summary& summary);
std::string cost_text(const v1::Summary& summary);
std::string measurement_text(const std::string& output, const v1::Measurement& measurement);
/// A sentence, then the measurements that it is about; nothing if none is blamed.
std::vector<std::string> blame_lines(const v1::Summary& summary);

/// A line for each.
std::string warnings_text(const google::protobuf::RepeatedPtrField<std::string>& warnings);

/// All of these, for a terminal.
std::string summary_text(const std::string& title, const Result& result);

/// A decimal of this many significant digits that is not above x, or with `up` not below it.
std::string directed_decimal(double x, int digits, bool up);

}  // namespace pavior
