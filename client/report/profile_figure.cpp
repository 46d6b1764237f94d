#include "client/report/profile_figure.h"

#include <fmt/core.h>

#include <cmath>

#include "client/report/svg.h"

namespace pavior {
namespace {

constexpr double kProfileWidth = 230, kProfileHeight = 170;
/// Room above the threshold and below the best fit, as shares of their distance.
constexpr double kHeadroom = 0.25, kFootroom = 0.12;

std::string profile_figure(const Result& result, const v1::Likelihood::Profile& profile, int axis) {
  const int slices = std::min({profile.lower_size(), profile.upper_size(), profile.edges_size() - 1});
  const double threshold = result.summary.likelihood().threshold(), least = result.summary.best().objective().hi();
  const double height = threshold - least;
  if (slices < 1 || !(height > 0 && std::isfinite(height))) return "";
  const std::string& name = result.job.parameters(profile.parameter());
  const svg::Axis x{profile.edges(0), profile.edges(slices), result.job.logarithmic(axis), name};
  const svg::Axis y{least - kFootroom * height, threshold + kHeadroom * height, false, "least objective"};
  const svg::Panel panel{svg::kLeftMargin, svg::kEdge, kProfileWidth, kProfileHeight, x.padded(0.04), y};

  std::string band, steps;
  for (int k = 0; k < slices; ++k) {
    const double left = panel.at_x(profile.edges(k)), right = panel.at_x(profile.edges(k + 1));
    const double top = panel.at_y(std::min(profile.upper(k), y.hi)),
                 bottom = panel.at_y(std::max(profile.lower(k), y.lo));
    band += fmt::format("M{:.1f} {:.1f}H{:.1f}V{:.1f}H{:.1f}z", left, top, right, bottom, left);
    steps += fmt::format("{}{:.1f} {:.1f}", k == 0 ? 'M' : 'L', left, top);
    steps += fmt::format("{}{:.1f} {:.1f}", profile.upper(k) <= y.hi ? 'L' : 'M', right, top);
  }
  const std::string content =
      fmt::format(R"(<path d="{}" fill="{}"/><path d="{}" fill="none" stroke="{}" stroke-width="1.5"/>)", band,
                  svg::kBand, steps, svg::kInner) +
      fmt::format(R"(<path d="M{:.1f} {:.1f}h{}" stroke="{}" stroke-dasharray="5 3"/>)", panel.left,
                  panel.at_y(threshold), kProfileWidth, svg::kAlert) +
      panel.frame();
  return svg::figure(svg::kLeftMargin + kProfileWidth + svg::kEdge, svg::kEdge + kProfileHeight + svg::kBottomMargin,
                     "Profile of " + name, content, "Profile of " + svg::escaped(name) + ".");
}

}  // namespace

std::string profile_figures(const Result& result) {
  std::string html;
  for (const v1::Likelihood::Profile& profile : result.summary.likelihood().profiles()) {
    const auto axis =
        static_cast<int>(std::ranges::find(result.job.axes(), profile.parameter()) - result.job.axes().begin());
    if (axis < result.job.axes_size()) html += profile_figure(result, profile, axis);
  }
  if (html.empty()) return html;
  return "<h2>The profiles</h2>\n<p>For each slice of a parameter's range, the least objective that the other "
         "parameters "
         "can reach lies in the band. Some vector is proved to reach its dark top, and none goes below its bottom. "
         "What lies "
         "under the dashed threshold fits. Separate valleys are separate modes, and a flat floor means that the data "
         "cannot tell those values apart.</p>\n" +
         html;
}

}  // namespace pavior
