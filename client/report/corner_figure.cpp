#include <fmt/core.h>

#include <cmath>

#include "client/report/figures.h"
#include "client/report/svg.h"
#include "common/paving.h"

namespace pavior {
namespace {

constexpr int kMostParameters = 8;
constexpr double kShareForCloseUp = 0.3;  // of an axis: dots that span less show no shape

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
  if (hi < 0 || lo > size) return {0, 0};
  if (!inner) return {pixel(lo), pixel(hi) + 1};
  return hi - lo > 1 ? Pixels{pixel(lo + 0.5), pixel(hi - 0.5) + 1}
                     : Pixels{pixel((lo + hi) / 2), pixel((lo + hi) / 2) + 1};
}

struct Pair {
  int x, y;  ///< y is x for a single parameter
  Shadow outer, inner;
};

/// Dots at vectors that hold all parameters, one after the other.
std::string dots(const svg::Panel& panel, const google::protobuf::RepeatedField<double>& vectors, int parameters, int x,
                 int y) {
  std::string path;
  for (int at = 0; at + parameters <= vectors.size(); at += parameters)
    path += fmt::format("M{:.1f} {:.1f}h0", panel.at_x(vectors[at + x]), panel.at_y(x == y ? 0.5 : vectors[at + y]));
  return path;
}

std::string marks(const svg::Panel& panel, const Result& result, int x, int y) {
  const v1::Summary& s = result.summary;
  const int parameters = result.job.parameters_size();
  const std::string best =
      s.has_best() && s.inner().count() + s.fits_size() > 0 ? dots(panel, s.best().vector(), parameters, x, y) : "";
  return fmt::format(
      R"(<g stroke-linecap="round"><path stroke="{}" stroke-width="2.6" stroke-opacity=".75" d="{}"/>)"
      R"(<path stroke="#fff" stroke-width="11" d="{}"/><path stroke="{}" stroke-width="7.5" d="{}"/></g>)",
      svg::kInner, dots(panel, s.fits(), parameters, x, y), best, svg::kBest, best);
}

std::string swatch(const char* colour, bool round = false) {
  return fmt::format(R"(<i style="background:{}{}"></i>)", colour, round ? ";border-radius:50%" : "");
}

const char* undecided_colour(const Result& result) {
  return result.summary.fits().empty() ? svg::kBoundary : svg::kPaleBoundary;
}

std::string corner_of(const Result& result, const std::vector<svg::Axis>& axes, const char* name,
                      const std::string& caption) {
  const v1::Accepted& job = result.job;
  const int count = static_cast<int>(axes.size()), size = count <= 2 ? 400 : count <= 4 ? 150 : 72;
  std::vector<Pair> pairs;
  for (int v = 0; v < count; ++v) {
    for (int x = 0; x < std::max(v, count == 1 ? 1 : 0); ++x) pairs.push_back({x, v, Shadow(size), Shadow(size)});
  }
  std::vector<Pixels> pixels(count);
  Paving(job).boxes(result.tree, [&](const tree::Box& box, bool inner) {
    for (int v = 0; v < count; ++v) pixels[v] = pixels_of(axes[v], box[job.axes(v)], size, inner);
    if (std::ranges::any_of(pixels, [](Pixels span) { return span.end == 0; })) return;
    for (Pair& pair : pairs)
      (inner ? pair.inner : pair.outer).add(pixels[pair.x], count == 1 ? Pixels{0, size} : pixels[pair.y]);
  });

  const double side = count <= 2   ? 400
                      : count == 3 ? 220
                      : count == 4 ? 160
                                   : 120,
               step = side + 18, height = count == 1 ? 40 : side;
  std::string content;
  for (Pair& pair : pairs) {
    const svg::Panel panel{svg::kLeftMargin + pair.x * step,
                           svg::kEdge + std::max(pair.y - 1, 0) * step,
                           side,
                           height,
                           axes[pair.x],
                           count == 1 ? svg::Axis{0, 1} : axes[pair.y]};
    content += fmt::format(
        R"svg(<g transform="translate({} {}) scale({} {}) translate(0 .5)" shape-rendering="crispEdges" stroke-width="1.3">)svg"
        R"(<path stroke="{}" d="{}"/><path stroke="{}" d="{}"/></g>)",
        panel.left, panel.top, side / size, height / size, undecided_colour(result), std::move(pair.outer).path(),
        svg::kInner, std::move(pair.inner).path());
    content += marks(panel, result, job.axes(pair.x), job.axes(pair.y));
    content += panel.frame(pair.y == count - 1, pair.x == 0 && count > 1);
  }
  const double more = std::max(count - 2, 0) * step;
  return svg::figure(svg::kLeftMargin + more + side + 2 * svg::kEdge, svg::kEdge + more + height + svg::kBottomMargin,
                     name, content, caption);
}

std::string legend(const Result& result, int drawn) {
  const v1::Summary& s = result.summary;
  const int fits = s.fits_size() / result.job.parameters_size(), axes = result.job.axes_size();
  std::string text =
      swatch(svg::kInner) +
      (fits > 1 ? fmt::format("Dark: inner boxes and {} vectors, proved to fit", fits) : "Dark: proved to fit");
  text += axes > 2 ? " with some values of the other parameters.<br>" : ".<br>";
  if (s.has_best() && s.inner().count() + fits > 0)
    text += swatch(svg::kBest, true) + "The best fit that was found.<br>";
  text += swatch(undecided_colour(result)) + "Light: undecided. White: proved not to fit.";
  return axes > drawn ? text + fmt::format(" Only the first {} parameters are drawn.", drawn) : text;
}

}  // namespace

std::string corner_figure(const Result& result) {
  const v1::Accepted& job = result.job;
  const v1::Summary& s = result.summary;
  const int count = std::min(job.axes_size(), kMostParameters);
  if (count == 0 || s.hull().empty()) return "";
  std::vector<svg::Axis> whole, close;
  bool small = false;
  for (int v = 0; v < count; ++v) {
    const int i = job.axes(v);
    whole.push_back(svg::Axis{s.hull(i).lo(), s.hull(i).hi(), job.logarithmic(v), job.parameters(i)}.padded(0.06));
    if (s.fits_size() < 2 * job.parameters_size()) continue;
    svg::Axis fitted{s.fits(i), s.fits(i), job.logarithmic(v), job.parameters(i)};
    for (int at = i; at < s.fits_size(); at += job.parameters_size()) fitted.include(s.fits(at));
    if (s.best().vector_size() > i) fitted.include(s.best().vector(i));
    small = small || whole[v].share(fitted.hi) - whole[v].share(fitted.lo) < kShareForCloseUp;
    close.push_back(fitted.padded(0.12));
  }
  const std::string figure = corner_of(result, whole, "parameters", legend(result, count));
  return small
             ? figure +
                   corner_of(result, close, "proved fits",
                             "A close-up of the proved fits. More may fit in what is undecided, also beyond its edges.")
             : figure;
}

}  // namespace pavior
