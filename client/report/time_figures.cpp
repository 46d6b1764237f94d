#include <fmt/core.h>

#include <cmath>

#include "client/report/figures.h"
#include "client/report/svg.h"

namespace pavior {
namespace {

constexpr int kMostPoints = 500;
constexpr double kWidth = 400, kHeight = 250;

struct Point {
  double time, value, bound;
  v1::Measurement::Side side;
  bool blamed;
};

struct BandRow {
  double time, lo, hi;
};

void include(svg::Axis& axis, double value) {
  if (!(std::abs(value) < 1e300)) return;
  axis.lo = std::min(axis.lo, value);
  axis.hi = std::max(axis.hi, value);
}

std::string over_time(const svg::Panel& panel, const std::string& name, const std::string& marks,
                      const std::string& caption) {
  return svg::figure(svg::kLeftMargin + kWidth + 2 * svg::kEdge, svg::kEdge + panel.height + svg::kBottomMargin, name,
                     marks + panel.frame(), caption);
}

std::vector<Point> points_of(const v1::Series& series, const std::string& experiment, double factor,
                             const v1::Summary& summary) {
  std::vector<Point> points;
  const int stride = series.measurements_size() / (kMostPoints + 1) + 1;
  for (int i = 0; i < series.measurements_size(); ++i) {
    const v1::Measurement& m = series.measurements(i);
    const bool blamed = std::ranges::any_of(
        summary.conflict().empty() ? summary.broken() : summary.conflict(), [&](const v1::Citation& c) {
          return c.measurement().line() == m.line() && c.measurement().time() == m.time() &&
                 c.output() == series.output().text() && c.experiment() == experiment;
        });
    if (i % stride != 0 && !blamed) continue;
    const double value = rough_value(m.value());
    const double bound = rough_value(m.abs().empty() ? series.abs().text() : m.abs()) +
                         rough_value(m.rel().empty() ? series.rel().text() : m.rel()) * std::abs(value);
    points.push_back({rough_value(m.time()), value, factor * bound, m.side(), blamed});
  }
  return points;
}

std::string point_mark(const svg::Panel& panel, const Point& point) {
  const double x = panel.at_x(point.time), y = panel.at_y(point.value);
  const double top = point.side == v1::Measurement::ABOVE ? y - 14 : panel.at_y(point.value + point.bound);
  const double bottom = point.side == v1::Measurement::BELOW ? y + 14 : panel.at_y(point.value - point.bound);
  // A bound ends in a bar, and an open side in an arrow.
  std::string path = fmt::format("M{:.1f} {:.1f}V{:.1f}", x, top, bottom);
  path += fmt::format("M{:.1f} {:.1f}{}", x - 3, top + (point.side == v1::Measurement::ABOVE ? 4 : 0),
                      point.side == v1::Measurement::ABOVE ? "l3-4l3 4" : "h6");
  path += fmt::format("M{:.1f} {:.1f}{}", x - 3, bottom - (point.side == v1::Measurement::BELOW ? 4 : 0),
                      point.side == v1::Measurement::BELOW ? "l3 4l3-4" : "h6");
  if (point.blamed)
    return fmt::format(R"(<path stroke="{}" stroke-width="2" d="{}M{:.1f} {:.1f}l10 10m0-10l-10 10"/>)", svg::kAlert,
                       path, x - 5, y - 5);
  return fmt::format(R"(<path d="{}M{:.1f} {:.1f}h2v2h-2z"/>)", path, x - 1, y - 1);
}

}  // namespace

std::string series_figure(const v1::Series& series, const std::string& experiment, const v1::Rows& bands,
                          double error_factor, const v1::Summary& summary) {
  const std::vector<Point> points = points_of(series, experiment, error_factor, summary);
  if (points.empty()) return "";
  const auto column =
      static_cast<int>(std::ranges::find(bands.columns(), series.output().text()) - bands.columns().begin());
  std::vector<BandRow> band;
  for (int row = 0; column < bands.columns_size() && row < bands.times_size(); ++row) {
    const int at = 2 * (row * bands.columns_size() + column);
    band.push_back({rough_value(bands.times(row)), bands.values(at), bands.values(at + 1)});
  }
  svg::Axis x{points[0].time, points[0].time, false, "t"},
      y{points[0].value, points[0].value, false, series.output().text()};
  for (const Point& point : points) {
    include(x, point.time);
    for (const double end : {point.value - point.bound, point.value + point.bound}) include(y, end);
  }
  const svg::Axis near = y.padded(2);
  for (const BandRow& row : band) {
    include(x, row.time);
    for (const double end : {row.lo, row.hi}) include(y, std::clamp(end, near.lo, near.hi));
  }
  const svg::Panel panel{svg::kLeftMargin, svg::kEdge, kWidth, kHeight, x.padded(0.03), y.padded(0.07)};

  std::string outline, marks;
  for (const BandRow& row : band) outline += fmt::format("{:.1f},{:.1f} ", panel.at_x(row.time), panel.at_y(row.hi));
  for (auto row = band.rbegin(); row != band.rend(); ++row)
    outline += fmt::format("{:.1f},{:.1f} ", panel.at_x(row->time), panel.at_y(row->lo));
  for (const Point& point : points) marks += point_mark(panel, point);
  marks =
      fmt::format(R"(<polygon points="{}" fill="{}" stroke="{}" stroke-width=".7"/><g fill="none" stroke="{}">{}</g>)",
                  outline, svg::kBand, svg::kInner, svg::kInk, marks);
  const std::string name = (experiment.empty() ? "" : experiment + ": ") + series.output().text();
  const bool thinned = std::ssize(points) < series.measurements_size();
  return over_time(
      panel, name, marks,
      svg::escaped(name) +
          (thinned ? fmt::format(", {} of {} measurements.", points.size(), series.measurements_size()) : "."));
}

std::string gap_figure(const v1::Summary& summary) {
  if (summary.hull().empty()) return "";
  std::vector<std::pair<double, double>> steps;
  for (const v1::Progress& round : summary.history()) steps.emplace_back(round.seconds(), round.gap());
  steps.emplace_back(summary.seconds(), summary.gap());
  svg::Axis gap{0.5, 1, true, "gap"};
  for (const auto& step : steps) include(gap, std::max(step.second, 1e-12));
  const svg::Panel panel{
      svg::kLeftMargin, svg::kEdge, kWidth, 160, svg::Axis{0, summary.seconds(), false, "seconds"}.padded(0.03),
      gap.padded(0.07)};
  std::string path = fmt::format("M{:.1f} {:.1f}", panel.at_x(0), panel.at_y(1));
  for (const auto& [seconds, share] : steps)
    path += fmt::format("H{:.1f}V{:.1f}", panel.at_x(seconds), panel.at_y(share));
  return over_time(panel, "gap",
                   fmt::format(R"(<path d="{}" fill="none" stroke="{}" stroke-width="2"/>)", path, svg::kInner),
                   "The gap is the undecided share of what is not ruled out.");
}

}  // namespace pavior
