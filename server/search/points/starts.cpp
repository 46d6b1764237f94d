#include "server/search/points/starts.h"

#include <cmath>

#include "server/search/points/plain_math.h"

namespace pavior {
namespace {

/// How far below the end of a side that holds zero a rate may lie, in natural logarithms: 12 decades.
constexpr double kDeepestDecades = 27.6;

/// The steps 1/φ, 1/φ², ... of Roberts' sequence, where φ^(d+1) = φ + 1.
double golden_ratio(std::size_t dimension) {
  double ratio = 2;
  for (int i = 0; i < 40; ++i) ratio = plain::exp(plain::log(1 + ratio) / static_cast<double>(dimension + 1));
  return ratio;
}

double over_decades(Bounds side, double share) {
  if (side.lo < 0 && side.hi > 0)
    return share < 0.5 ? over_decades({side.lo, 0}, 2 * share) : over_decades({0, side.hi}, 2 * share - 1);
  const double near = std::min(std::abs(side.lo), std::abs(side.hi));
  const double depth = std::min(plain::log(magnitude(side) / near), kDeepestDecades);
  return (side.hi > 0 ? side.hi : side.lo) * plain::exp(-depth * share);
}

}  // namespace

std::vector<double> first_start(const Landscape& landscape) {
  std::vector<double> start;
  for (const Bounds side : searched_prior(landscape.system)) {
    const std::optional<double> guess = landscape.guess.empty() ? std::nullopt : landscape.guess[start.size()];
    start.push_back(std::clamp(guess.value_or(middle(side)), side.lo, side.hi));
  }
  return start;
}

std::vector<double> start_within(const Box& box, const std::vector<bool>& logarithmic, std::int64_t index) {
  const double ratio = golden_ratio(box.size());
  std::vector<double> start;
  double step = 1;
  for (std::size_t v = 0; v < box.size(); ++v) {
    step /= ratio;
    const double turns = 0.5 + step * static_cast<double>(index + 1);
    double share = turns - std::floor(turns);
    // Of three points, two spread each side over its decades half of the time.
    const bool mixed = !logarithmic[v] && index % 3 != 0, by_decades = mixed && share >= 0.5;
    if (mixed) share = by_decades ? 2 * share - 1 : 2 * share;
    const double x = by_decades ? over_decades(box[v], share) : box[v].lo + share * width(box[v]);
    start.push_back(std::clamp(x, box[v].lo, box[v].hi));
  }
  return start;
}

}  // namespace pavior
