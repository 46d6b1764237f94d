#include <fmt/core.h>

#include <cmath>
#include <span>

#include "client/report/figures.h"
#include "client/report/svg.h"

namespace pavior {
namespace {

constexpr double kWidth = 400, kHeight = 250, kResidualHeight = 90;
constexpr double kRoomForModel = 2;  // times the data's range, on each side: a wilder band or curve is cut off

struct BandRow {
  double time, lo, hi;
};

std::string figure_down_to(const svg::Panel& last, const std::string& name, const std::string& content,
                           const std::string& caption) {
  return svg::figure(svg::kLeftMargin + kWidth + 2 * svg::kEdge, last.top + last.height + svg::kBottomMargin, name,
                     content, caption);
}

std::string point_mark(const svg::Panel& panel, const SeriesPlot& plot, const PlotPoint& point) {
  const v1::Measurement::Side side = point.measurement.side();
  const double x = panel.at_x(point.x), y = panel.at_y(point.value);
  const double top = side == v1::Measurement::ABOVE ? y - 14 : panel.at_y(plot.upper_end(point));
  const double bottom = side == v1::Measurement::BELOW ? y + 14 : panel.at_y(plot.lower_end(point));
  // A bound ends in a bar, and an open side in an arrow.
  std::string path = fmt::format("M{:.1f} {:.1f}V{:.1f}", x, top, bottom);
  path += fmt::format("M{:.1f} {:.1f}{}", x - 3, top + (side == v1::Measurement::ABOVE ? 4 : 0),
                      side == v1::Measurement::ABOVE ? "l3-4l3 4" : "h6");
  path += fmt::format("M{:.1f} {:.1f}{}", x - 3, bottom - (side == v1::Measurement::BELOW ? 4 : 0),
                      side == v1::Measurement::BELOW ? "l3 4l3-4" : "h6");
  if (point.blamed)
    return fmt::format(R"(<path stroke="{}" stroke-width="2" d="{}M{:.1f} {:.1f}l10 10m0-10l-10 10"/>)", svg::kAlert,
                       path, x - 5, y - 5);
  return fmt::format(R"(<path d="{}M{:.1f} {:.1f}h2v2h-2z"/>)", path, x - 1, y - 1);
}

std::string band_mark(const svg::Panel& panel, const std::vector<BandRow>& band) {
  std::string outline;
  for (const BandRow& row : band) outline += fmt::format("{:.1f},{:.1f} ", panel.at_x(row.time), panel.at_y(row.hi));
  for (auto row = band.rbegin(); row != band.rend(); ++row)
    outline += fmt::format("{:.1f},{:.1f} ", panel.at_x(row->time), panel.at_y(row->lo));
  return fmt::format(R"(<polygon points="{}" fill="{}" stroke="{}" stroke-width=".7"/>)", outline, svg::kBand,
                     svg::kInner);
}

/// A line; or a ring at each measurement, where the model depends on more than the abscissa.
std::string best_fit_mark(const svg::Panel& panel, const SeriesPlot& plot) {
  std::string path;
  bool drawing = false;
  for (const auto& [x, y] : plot.curve) {
    if (!std::isnan(y)) path += fmt::format("{}{:.1f} {:.1f}", drawing ? 'L' : 'M', panel.at_x(x), panel.at_y(y));
    drawing = !std::isnan(y);
  }
  for (const PlotPoint& point : plot.curve.empty() ? std::span(plot.points) : std::span<const PlotPoint>()) {
    if (!std::isnan(point.model))
      path +=
          fmt::format("M{:.1f} {:.1f}a3 3 0 1 0 6 0a3 3 0 1 0-6 0", panel.at_x(point.x) - 3, panel.at_y(point.model));
  }
  return fmt::format(R"(<path class="best" fill="none" stroke="{}" stroke-width="1.6" d="{}"/>)", svg::kBest, path);
}

/// In units of each measurement's bound or deviation, if all have one. A limit that the model keeps leaves none.
std::string residual_marks(svg::Panel& panel, const SeriesPlot& plot) {
  const bool scaled = std::ranges::all_of(
      plot.points, [](const PlotPoint& p) { return p.error > 0 || p.measurement.side() != v1::Measurement::BOTH; });
  const double guide = !scaled ? 0 : plot.noisy ? 2 : 1;
  std::vector<std::pair<double, double>> residuals;
  double largest = guide;
  for (const PlotPoint& point : plot.points) {
    const double residual = plot.residual(point) / (scaled ? point.error : 1);
    const v1::Measurement::Side side = point.measurement.side();
    if (!std::isfinite(residual) || (side == v1::Measurement::BELOW && residual > 0) ||
        (side == v1::Measurement::ABOVE && residual < 0))
      continue;
    residuals.emplace_back(point.x, residual);
    largest = std::max(largest, std::abs(residual));
  }
  panel.y = svg::Axis{-largest, largest, false,
                      !scaled      ? "residual"
                      : plot.noisy ? "res./sd"
                                   : "res./bound"}
                .padded(0.1);
  std::string dots;
  for (const auto& [x, residual] : residuals)
    dots += fmt::format("M{:.1f} {:.1f}h0", panel.at_x(x), panel.at_y(residual));
  const auto level = [&](double y) {
    return fmt::format("M{:.1f} {:.1f}h{:.1f}", panel.left, panel.at_y(y), panel.width);
  };
  return fmt::format(R"(<path stroke="{}" d="{}"/><path stroke="#777" stroke-dasharray="4 3" d="{}"/>)"
                     R"(<path class="residuals" stroke="{}" stroke-width="4.5" stroke-linecap="round" d="{}"/>)",
                     svg::kBest, level(0), scaled ? level(guide) + level(-guide) : "", svg::kInk, dots);
}

}  // namespace

std::string series_figure(const SeriesPlot& plot, const v1::Rows& bands) {
  const auto column = static_cast<int>(std::ranges::find(bands.columns(), plot.output) - bands.columns().begin());
  std::vector<BandRow> band;
  for (int row = 0; column < bands.columns_size() && row < bands.times_size(); ++row) {
    const int at = 2 * (row * bands.columns_size() + column);
    const double x = rough_value(bands.times(row));
    if (x > 0 || !plot.x.logarithmic) band.push_back({x, bands.values(at), bands.values(at + 1)});
  }
  svg::Axis x = plot.x, y = plot.y;
  const svg::Axis near = y.padded(y.logarithmic ? kRoomForModel / 10 : kRoomForModel);
  const auto include = [&](double at, double value) {
    x.include(at);
    if (std::isfinite(value)) y.include(std::clamp(value, near.lo, near.hi));
  };
  for (const BandRow& row : band) {
    for (const double end : {row.lo, row.hi}) include(row.time, end);
  }
  for (const auto& [at, value] : plot.curve) include(at, value);
  for (const PlotPoint& point : plot.points) include(point.x, point.model);
  const svg::Panel panel{svg::kLeftMargin, svg::kEdge, kWidth, kHeight, x.padded(0.03), y.padded(0.07)};

  const bool fitted = std::ranges::any_of(plot.points, [](const PlotPoint& point) { return !std::isnan(point.model); });
  std::string bars;
  for (const PlotPoint& point : plot.points) bars += point_mark(panel, plot, point);
  std::string content = band_mark(panel, band) + (fitted ? best_fit_mark(panel, plot) : "") +
                        fmt::format(R"(<g fill="none" stroke="{}">{}</g>)", svg::kInk, bars);
  svg::Panel last = panel;
  if (fitted) {
    content += panel.frame(false, true);
    last.top += kHeight + svg::kEdge;
    last.height = kResidualHeight;
    content += residual_marks(last, plot);
  }
  const std::string name = (plot.experiment.empty() ? "" : plot.experiment + ": ") + plot.output;
  const bool thinned = std::ssize(plot.points) < plot.measurements;
  return figure_down_to(
      last, name, content + last.frame(),
      svg::escaped(name) +
          (thinned ? fmt::format(", {} of {} measurements.", plot.points.size(), plot.measurements) : "."));
}

std::string gap_figure(const v1::Summary& summary) {
  if (summary.hull().empty()) return "";
  std::vector<std::pair<double, double>> steps;
  for (const v1::Progress& round : summary.history()) steps.emplace_back(round.seconds(), round.gap());
  steps.emplace_back(summary.seconds(), summary.gap());
  svg::Axis gap{0.5, 1, true, "gap"};
  for (const auto& step : steps) gap.include(std::max(step.second, 1e-12));
  const svg::Panel panel{
      svg::kLeftMargin, svg::kEdge, kWidth, 160, svg::Axis{0, summary.seconds(), false, "seconds"}.padded(0.03),
      gap.padded(0.07)};
  std::string path = fmt::format("M{:.1f} {:.1f}", panel.at_x(0), panel.at_y(1));
  for (const auto& [seconds, share] : steps)
    path += fmt::format("H{:.1f}V{:.1f}", panel.at_x(seconds), panel.at_y(share));
  return figure_down_to(
      panel, "gap",
      fmt::format(R"(<path d="{}" fill="none" stroke="{}" stroke-width="2"/>)", path, svg::kInner) + panel.frame(),
      "The gap is the undecided share of what is not ruled out.");
}

}  // namespace pavior
