// A result in words.
#pragma once

#include "client/files/result_files.h"

namespace pavior {

std::string progress_line(const v1::Progress& progress);

std::string summary_text(const std::string& title, const Result& result);

/// A decimal of this many significant digits that is not above x, or with `up` not below it.
std::string directed_decimal(double x, int digits, bool up);

}  // namespace pavior
