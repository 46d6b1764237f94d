#include "kernels/decide/turned_box.h"

#include <algorithm>

#include "kernels/arithmetic/exponential.h"
#include "kernels/arithmetic/float_mode.h"
#include "kernels/arithmetic/scalar.h"

namespace pavior {
namespace {

using Enclosure = Interval<Scalar>;

PAVIOR_KERNEL void chart_of_box(TurnedBox& whole) {
  for (int i = 0; i < whole.dimension(); ++i) {
    const Enclosure side = Enclosure::from(whole.box[i]);
    whole.chart[whole.place(i)] = side.mid().raw;
    whole.chart[whole.place(i) + 2 + i] = side.radius_about(side.mid()).raw;
  }
}

// With A the slopes, M the rows and any B, A s = B (M s) + (A - B M) s, and M s = middle + radius s'.
PAVIOR_KERNEL void turn_side(const TurnedBox& old, const Axes& axes, int i, TurnedBox& next) {
  const int d = old.dimension();
  const std::span<const double> slopes = old.slopes(i);
  double* const chart = &next.chart[next.place(i)];
  double* const b = chart + 2;
  for (int k = 0; k < d; ++k) {
    Scalar sum = 0;
    for (int v = 0; v < d; ++v) sum = fma(Scalar(slopes[v]), Scalar(axes.inverse[v * d + k]), sum);
    b[k] = sum.raw;
  }
  Scalar slack = old.slack(i), reach = 0;
  for (int v = 0; v < d; ++v) {
    Enclosure rest = Enclosure::point(slopes[v]);
    for (int k = 0; k < d; ++k) rest = rest - Enclosure::point(b[k]) * Scalar(axes.rows[k * d + v]);
    slack += rest.magnitude();
  }
  Enclosure centre = Enclosure::point(old.centre(i));
  for (int k = 0; k < d; ++k) {
    const Enclosure range = Enclosure::from(axes.ranges[k]), factor = Enclosure::point(b[k]);
    const Enclosure slope = factor * range.radius_about(range.mid());
    centre += factor * range.mid();
    b[k] = slope.hi.raw;
    slack += slope.width();
    reach += abs(slope.hi);
  }
  slack += centre.width();
  chart[0] = centre.hi.raw;
  chart[1] = slack.raw;
  const Enclosure hull = Enclosure::around(centre.hi, reach + slack);
  if (!any(hull.is_bounded())) return;
  next.box[i] = {std::max(old.box[i].lo, hull.lo().raw), std::min(old.box[i].hi, hull.hi.raw)};
}

PAVIOR_KERNEL Bounds logarithms_rounding_up(Bounds range) {
  const auto of = [](double x) { return log(Enclosure::point(x)); };
  const auto is_usual = [](double x) { return x > 0x1p-1000 && x < kInfinity; };
  return {is_usual(range.lo) ? of(range.lo).lo().raw : -kInfinity,
          is_usual(range.hi) ? of(range.hi).hi.raw : kInfinity};
}

}  // namespace

TurnedBox TurnedBox::of(std::span<const Bounds> box) {
  TurnedBox whole{{box.begin(), box.end()}, std::vector<double>(box.size() * (box.size() + 2))};
  const RoundUp mode;
  chart_of_box(whole);
  return whole;
}

Axes Axes::same(int d) {
  std::vector<double> identity(static_cast<std::size_t>(d) * d);
  for (int v = 0; v < d; ++v) identity[v * d + v] = 1;
  return {identity, identity, std::vector<Bounds>(d, {-1, 1})};
}

TurnedBox turned(const TurnedBox& old, const Axes& axes) {
  TurnedBox next = old;
  const RoundUp mode;
  for (int i = 0; i < old.dimension(); ++i) turn_side(old, axes, i, next);
  return next;
}

Bounds logarithms_of(Bounds range) {
  const RoundUp mode;
  return logarithms_rounding_up(range);
}

}  // namespace pavior
