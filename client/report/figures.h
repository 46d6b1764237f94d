// The figures of a report, as HTML.
#pragma once

#include "client/report/series_plot.h"

namespace pavior {

/// The paving's shadows on each pair of parameters, zoomed to the set, with the summary's fits as dots and its best
/// vector. A close-up follows if those are small in it. Its size does not grow with the boxes.
std::string corner_figure(const Result& result);

/// One measured output under its band and the best fit, above the residuals. `bands` is a whole table from `Predict`,
/// and may be empty.
std::string series_figure(const SeriesPlot& plot, const v1::Rows& bands);

std::string gap_figure(const v1::Summary& summary);

}  // namespace pavior
