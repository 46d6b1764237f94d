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

constexpr double kDigitWidth = 9;     // in the larger type that a phone gets
constexpr double kLeastScale = 0.48;  // at which that type can still be read

/// The shorter of 0.00025 and 2.5e-4, but no exponent for a few digits.
std::string tick_text(double value) {
  std::string plain = fmt::format("{:.12g}", value);
  const std::string full = fmt::format("{:.11e}", value);
  const std::size_t e = full.find('e');
  if (e == std::string::npos || (plain.size() <= 5 && plain.find('e') == std::string::npos)) return plain;
  const std::string digits = full.substr(0, full.find_last_not_of('0', e - 1) + 1);
  std::string brief = fmt::format("{}e{}", digits.substr(0, digits.size() - (digits.ends_with('.') ? 1 : 0)),
                                  std::stoi(full.substr(e + 1)));
  return brief.size() < plain.size() ? brief : plain;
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

double Axis::at(double share) const {
  return logarithmic ? std::exp(std::lerp(std::log(lo), std::log(hi), share)) : std::lerp(lo, hi, share);
}

void Axis::include(double value) {
  if (!(std::abs(value) < 1e300) || (logarithmic && value <= 0)) return;
  lo = std::min(lo, value);
  hi = std::max(hi, value);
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
  // A label keeps clear of the one before it, and of those of the next panel.
  double free = left - kEdge;
  for (const double tick : x.ticks(width > 300 ? 5 : 3)) {
    path += fmt::format("M{:.1f} {:.1f}v4", at_x(tick), bottom);
    const std::string text = tick_text(tick);
    const double half = kDigitWidth * static_cast<double>(text.size()) / 2;
    if (!x_labels || at_x(tick) - half < free || at_x(tick) + half > left + width + kEdge) continue;
    labels += text_at(at_x(tick), bottom + 19, "middle", text);
    free = at_x(tick) + half + kDigitWidth / 3;
  }
  for (const double tick : y_labels || !y.label.empty() ? y.ticks(height > 200 ? 5 : 3) : std::vector<double>()) {
    path += fmt::format("M{:.1f} {:.1f}h-4", left, at_y(tick));
    if (y_labels) labels += text_at(left - 7, at_y(tick) + 4, "end", tick_text(tick));
  }
  if (x_labels) labels += text_at(left + width / 2, bottom + 40, "middle", escaped(x.label, 40));
  if (y_labels) labels += text_at(left - kLeftMargin + 15, top + height / 2, "middle", escaped(y.label, 40), -90);
  return fmt::format(R"(<path d="{}" fill="none" stroke="#555"/>{})", path, labels);
}

std::string figure(double width, double height, std::string_view name, std::string_view content,
                   std::string_view caption) {
  return fmt::format(
      R"(<figure><div><svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0:.0f} {1:.0f}" width="{0:.0f}" )"
      R"(style="min-width:{2:.0f}px" role="img" font-family="sans-serif" font-size="13" fill="{3}"><title>{4}</title>)"
      R"(<rect width="100%" height="100%" fill="#fff"/>{5}</svg></div>)"
      "<figcaption>{6} <button>Save as SVG</button></figcaption></figure>\n",
      width, height, width * kLeastScale, kInk, escaped(name), content, caption);
}

}  // namespace pavior::svg
