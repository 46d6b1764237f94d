// Axes and marks in SVG. All styling is in attributes, so that a figure looks the same outside its page.
#pragma once

#include <string>
#include <vector>

namespace pavior::svg {

// These differ in lightness as well as in hue, for print and for the colour-blind.
constexpr const char* kInner = "#0b4f8a";
constexpr const char* kBoundary = "#f2b45a";
constexpr const char* kPaleBoundary = "#fbe8c8";  ///< behind dots
constexpr const char* kBand = "#a9cdea";
constexpr const char* kInk = "#1a1a1a";
constexpr const char* kAlert = "#c23b00";
constexpr const char* kBest = "#c4007a";

/// For HTML and SVG, in text and in attributes. Beyond `most` bytes it is cut short.
std::string escaped(std::string_view text, std::size_t most = 300);

struct Axis {
  double lo, hi;
  bool logarithmic = false;
  std::string label = {};

  /// 0 at lo and 1 at hi.
  double share(double value) const;
  /// The value at that share.
  double at(double share) const;
  /// Widens it to a value, if it can show that.
  void include(double value);
  /// Wider by a share at each end, and never of zero width.
  Axis padded(double by) const;
  std::vector<double> ticks(int about) const;
};

struct Panel {
  double left, top, width, height;
  Axis x, y;

  /// These stay within the panel.
  double at_x(double value) const;
  double at_y(double value) const;
  std::string frame(bool x_labels = true, bool y_labels = true) const;
};

/// Room around a panel for its labels.
constexpr double kLeftMargin = 88, kBottomMargin = 48, kEdge = 14;

/// A figure of a page, with a button that saves it. `caption` is HTML.
std::string figure(double width, double height, std::string_view name, std::string_view content,
                   std::string_view caption);

}  // namespace pavior::svg
