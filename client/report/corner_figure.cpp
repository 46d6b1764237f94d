#include <fmt/core.h>

#include <cmath>

#include "client/report/figures.h"
#include "client/report/svg.h"
#include "common/paving.h"

namespace pavior {
namespace {

constexpr int kMostParameters = 8;

/// From `first` up to, but without, `end`.
struct Pixels {
  int first, end;
};

/// Counts the rectangles over each pixel, as differences, so that one of any size costs four additions.
class Shadow {
 public:
  explicit Shadow(int size) : size_(size), counts_(static_cast<std::size_t>(size + 1) * (size + 1)) {}

  void add(Pixels x, Pixels y) {
    ++at(x.first, y.first);
    --at(x.end, y.first);
    --at(x.first, y.end);
    ++at(x.end, y.end);
  }

  /// A line for each run of pixels in a row.
  std::string path() && {
    std::string runs;
    for (int y = 0; y < size_; ++y) {
      for (int x = 0; x <= size_; ++x) at(x, y + 1) += at(x, y);
      for (int x = 0, count = 0, start = 0; x <= size_; ++x) {
        const bool was_covered = count > 0;
        count += at(x, y);
        if (!was_covered) start = x;
        if (was_covered && count == 0) runs += fmt::format("M{} {}h{}", start, size_ - 1 - y, x - start);
      }
    }
    return runs;
  }

 private:
  int& at(int x, int y) { return counts_[y * (size_ + 1) + x]; }

  int size_;
  std::vector<int> counts_;
};

/// The outer shadow takes every pixel that a box touches. The inner one takes those whose centres it covers, or else
/// the one at its own centre.
Pixels pixels_of(const svg::Axis& axis, tree::Side side, int size, bool inner) {
  const auto pixel = [&](double at) { return at >= 0 ? static_cast<int>(std::min(at, size - 1.0)) : 0; };
  const double lo = axis.share(side.lo) * size, hi = axis.share(side.hi) * size;
  if (!inner) return {pixel(lo), pixel(hi) + 1};
  return hi - lo > 1 ? Pixels{pixel(lo + 0.5), pixel(hi - 0.5) + 1}
                     : Pixels{pixel((lo + hi) / 2), pixel((lo + hi) / 2) + 1};
}

struct Pair {
  int x, y;  ///< y is x for a single parameter
  Shadow outer, inner;
};

}  // namespace

std::string corner_figure(const Result& result) {
  const v1::Accepted& job = result.job;
  const int count = std::min(job.axes_size(), kMostParameters), size = count <= 2 ? 400 : count <= 4 ? 150 : 72;
  if (count == 0 || result.summary.hull().empty()) return "";
  std::vector<svg::Axis> axes;
  std::vector<Pair> pairs;
  for (int v = 0; v < count; ++v) {
    const v1::Interval& range = result.summary.hull(job.axes(v));
    axes.push_back(svg::Axis{range.lo(), range.hi(), job.logarithmic(v), job.parameters(job.axes(v))}.padded(0.06));
    for (int x = 0; x < std::max(v, count == 1 ? 1 : 0); ++x) pairs.push_back({x, v, Shadow(size), Shadow(size)});
  }
  std::vector<Pixels> pixels(count);
  Paving(job).boxes(result.tree, [&](const tree::Box& box, bool inner) {
    for (int v = 0; v < count; ++v) pixels[v] = pixels_of(axes[v], box[job.axes(v)], size, inner);
    for (Pair& pair : pairs)
      (inner ? pair.inner : pair.outer).add(pixels[pair.x], count == 1 ? Pixels{0, size} : pixels[pair.y]);
  });

  const double side = count <= 2 ? 400 : count == 3 ? 240 : 170, step = side + 16, height = count == 1 ? 40 : side;
  std::string content;
  for (Pair& pair : pairs) {
    const svg::Panel panel{svg::kLeftMargin + pair.x * step,
                           svg::kEdge + std::max(pair.y - 1, 0) * step,
                           side,
                           height,
                           axes[pair.x],
                           count == 1 ? svg::Axis{0, 1} : axes[pair.y]};
    content += fmt::format(
        R"svg(<g transform="translate({} {}) scale({} {}) translate(0 .5)" shape-rendering="crispEdges" stroke-width="1.05">)svg"
        R"(<path stroke="{}" d="{}"/><path stroke="{}" d="{}"/></g>)",
        panel.left, panel.top, side / size, height / size, svg::kBoundary, std::move(pair.outer).path(), svg::kInner,
        std::move(pair.inner).path());
    content += panel.frame(pair.y == count - 1, pair.x == 0 && count > 1);
  }
  const double more = std::max(count - 2, 0) * step;
  const std::string caption = fmt::format(
      R"(<i style="background:{}"></i>Dark: proved to fit{}. <i style="background:{}"></i>Light: undecided. White: proved not to fit.{})",
      svg::kInner, job.axes_size() > 2 ? ", with some values of the other parameters" : "", svg::kBoundary,
      job.axes_size() > count ? fmt::format(" Only the first {} parameters are drawn.", count) : "");
  return svg::figure(svg::kLeftMargin + more + side + 2 * svg::kEdge, svg::kEdge + more + height + svg::kBottomMargin,
                     "parameters", content, caption);
}

}  // namespace pavior
