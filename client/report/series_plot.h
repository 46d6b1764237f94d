// What the figure of one measured output shows, in numbers.
#pragma once

#include <cmath>
#include <functional>

#include "client/report/svg.h"
#include "client/results/result_files.h"

namespace pavior {

struct PlotPoint {
  v1::Measurement measurement;
  double x, value;
  double error;  ///< the bound or the deviation; of the logarithm, if that is what the noise adds to
  bool blamed;
  double model = NAN;  ///< at the best vector
};

struct SeriesPlot {
  std::string experiment, output;
  int measurements = 0;  ///< of which there may be fewer `points`
  bool noisy = false, log_residuals = false;
  svg::Axis x{0, 0}, y{0, 0};  ///< they span the points
  std::vector<PlotPoint> points;
  std::vector<std::pair<double, double>> curve;  ///< of the best vector, by rising x

  double lower_end(const PlotPoint& p) const {
    return log_residuals ? p.value * std::exp(-p.error) : p.value - p.error;
  }
  double upper_end(const PlotPoint& p) const { return log_residuals ? p.value * std::exp(p.error) : p.value + p.error; }
  double residual(const PlotPoint& p) const { return log_residuals ? std::log(p.value / p.model) : p.value - p.model; }
};

/// The rows of a call of `Residuals`; fewer than were asked for if it failed.
using Residuals = std::function<v1::ResidualRows(const v1::ResidualsRequest&)>;

/// For the job's first `most` series that have measurements.
std::vector<SeriesPlot> series_plots(const v1::Job& job, const Result& result, int most, const Residuals& residuals);

}  // namespace pavior
