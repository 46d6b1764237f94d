#include "client/report/svg.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace pavior::svg {
namespace {

double within_panel(double share) { return share >= 0 ? std::min(share, 1.0) : 0; }

std::string text_at(double x, double y, std::string_view anchor, std::string_view markup, int turn = 0) {
  return fmt::format(R"svg(<text transform="translate({:.1f} {:.1f}) rotate({})" text-anchor="{}">{}</text>)svg", x, y,
                     turn, anchor, markup);
}

}  // namespace

std::string escaped(std::string_view text, std::size_t most) {
  std::size_t kept = std::min(text.size(), most);
  while (kept > 0 && kept < text.size() && (text[kept] & 0xc0) == 0x80) --kept;
  std::string markup;
  for (const char c : text.substr(0, kept)) {
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
      markup += fmt::format("&#{};", int{c});
    } else {
      markup += static_cast<unsigned char>(c) < ' ' && c != '\n' ? ' ' : c;
    }
  }
  return kept < text.size() ? markup + "…" : markup;
}

double Axis::share(double value) const {
  if (logarithmic) return (std::log(value) - std::log(lo)) / (std::log(hi) - std::log(lo));
  return (value - lo) / (hi - lo);
}

Axis Axis::padded(double by) const {
  if (logarithmic) {
    const double factor = std::exp(std::max((std::log(hi) - std::log(lo)) * by, 1e-12));
    return {lo / factor, std::min(hi * factor, 1e308), true, label};
  }
  const double size = std::max(-lo, hi), margin = hi > lo    ? std::max((hi - lo) * by, size * 1e-13)
                                                  : size > 0 ? size / 10
                                                             : 1;
  return {lo - margin, hi + margin, false, label};
}

std::vector<double> Axis::ticks(int about) const {
  const bool decades = logarithmic && hi > 30 * lo;
  const double from = decades ? std::log10(lo) : lo, to = decades ? std::log10(hi) : hi;
  const double rough = (to - from) / about, power = std::pow(10, std::floor(std::log10(rough)));
  double step = power * (rough > 7 * power ? 10 : rough > 3.2 * power ? 5 : rough > 1.4 * power ? 2 : 1);
  if (decades) step = std::max(step, 1.0);
  std::vector<double> values;
  for (int i = 0; i < 3 * about; ++i) {
    const double value = (std::ceil(from / step) + i) * step + 0.0;
    if (value <= to) values.push_back(decades ? std::pow(10, value) : value);
  }
  return values;
}

double Panel::at_x(double value) const { return left + width * within_panel(x.share(value)); }
double Panel::at_y(double value) const { return top + height * (1 - within_panel(y.share(value))); }

std::string Panel::frame(bool x_labels, bool y_labels) const {
  const double bottom = top + height;
  std::string path = fmt::format("M{:.1f} {:.1f}h{:.1f}v{:.1f}h-{:.1f}z", left, top, width, height, width), labels;
  for (const double tick : x.ticks(width > 300 ? 5 : 3)) {
    path += fmt::format("M{:.1f} {:.1f}v4", at_x(tick), bottom);
    if (x_labels) labels += text_at(at_x(tick), bottom + 18, "middle", fmt::format("{:.12g}", tick));
  }
  for (const double tick : y_labels || !y.label.empty() ? y.ticks(height > 200 ? 5 : 3) : std::vector<double>()) {
    path += fmt::format("M{:.1f} {:.1f}h-4", left, at_y(tick));
    if (y_labels) labels += text_at(left - 7, at_y(tick) + 4, "end", fmt::format("{:.12g}", tick));
  }
  if (x_labels) labels += text_at(left + width / 2, bottom + 38, "middle", escaped(x.label, 40));
  if (y_labels) labels += text_at(left - kLeftMargin + 14, top + height / 2, "middle", escaped(y.label, 40), -90);
  return fmt::format(R"(<path d="{}" fill="none" stroke="#555"/>{})", path, labels);
}

std::string figure(double width, double height, std::string_view name, std::string_view content,
                   std::string_view caption) {
  return fmt::format(
      R"(<figure><div><svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0:.0f} {1:.0f}" width="{0:.0f}" )"
      R"(style="min-width:{2:.0f}px" role="img" font-family="sans-serif" font-size="13" fill="{3}"><title>{4}</title>)"
      R"(<rect width="100%" height="100%" fill="#fff"/>{5}</svg></div>)"
      "<figcaption>{6} <button>Save as SVG</button></figcaption></figure>\n",
      width, height, width * 0.6, kInk, escaped(name), content, caption);
}

}  // namespace pavior::svg
