// The figures of a report, as HTML.
#pragma once

#include "client/results/result_files.h"

namespace pavior {

/// The paving's shadows on each pair of parameters, zoomed to the set. Its size does not grow with the boxes.
std::string corner_figure(const Result& result);

/// One measured output under its band. `bands` is a whole table from `Predict`, and may be empty.
std::string series_figure(const v1::Series& series, const std::string& experiment, const v1::Rows& bands,
                          double error_factor, const v1::Summary& summary);

std::string gap_figure(const v1::Summary& summary);

}  // namespace pavior
