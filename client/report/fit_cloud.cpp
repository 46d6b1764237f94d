#include "client/report/fit_cloud.h"

#include <cmath>
#include <random>

#include "common/paving.h"

namespace pavior {
namespace {

constexpr double kGapThatHides = 0.5;
constexpr int kProposalsInRound = 128;  // enough to fill the lanes of two cores
constexpr int kMostRounds = 32;
constexpr double kSmallestJolt = 1e-4;  // of a range: the set may be that thin
constexpr std::int64_t kMostCentres = 200;
constexpr std::size_t kEnoughFits = 1500;  // more dots only cover each other

using Vector = std::vector<double>;

/// Most proposals step along the difference of two known fits, which follows the set's slant and scale by itself.
class Proposer {
 public:
  explicit Proposer(const Result& result) : job_(result.job) {
    for (const v1::Interval& range : result.summary.hull()) {
      lowest_.push_back(range.lo());
      highest_.push_back(range.hi());
    }
  }

  std::vector<Vector> round(const std::vector<Vector>& fits, std::size_t seeds) {
    std::vector<Vector> proposals;
    for (int tries = 0; std::ssize(proposals) < kProposalsInRound && tries < 8 * kProposalsInRound; ++tries) {
      const Vector &from = any(fits, fits.size()), &a = any(fits, fits.size()), &b = any(fits, fits.size());
      const double step = share(), jolt = std::pow(kSmallestJolt, share());
      // The first fits lie at the ends of the ranges, where a walk would seldom come. But they may all lie on one line,
      // which only a jolt leaves.
      Vector x = tries % 8 == 0  ? moved(from, any(fits, seeds), from, [&] { return step; })
                 : tries % 8 < 3 ? moved(from, highest_, lowest_, [&] { return jolt * (share() - 0.5); })
                                 : moved(from, a, b, [&] { return 2 * step; });
      if (!x.empty()) proposals.push_back(std::move(x));
    }
    return proposals;
  }

 private:
  double share() { return static_cast<double>(random_() >> 11) * 0x1p-53; }
  const Vector& any(const std::vector<Vector>& fits, std::size_t among) { return fits[random_() % among]; }

  /// from + step (a - b), on each parameter's scale. Empty if that leaves the prior, or is no move.
  Vector moved(Vector from, const Vector& a, const Vector& b, const std::function<double()>& next_step) {
    if (a == b) return {};
    for (int v = 0; v < job_.axes_size(); ++v) {
      const int i = job_.axes(v);
      if (a[i] == b[i]) continue;
      const double step = next_step();
      from[i] = job_.logarithmic(v) ? from[i] * std::pow(a[i] / b[i], step) : from[i] + step * (a[i] - b[i]);
      if (!(job_.prior(i).lo() < from[i] && from[i] < job_.prior(i).hi())) return {};
    }
    return from;
  }

  const v1::Accepted& job_;
  Vector lowest_, highest_;
  std::mt19937_64 random_;
};

/// Of some inner boxes, evenly through the paving. A search for the ranges leaves one at each of their ends.
void add_centres(Result& result) {
  const std::int64_t stride = result.summary.inner().count() / kMostCentres + 1;
  std::int64_t seen = 0;
  if (result.summary.inner().count() == 0) return;
  Paving(result.job).boxes(result.tree, [&](const tree::Box& box, bool inner) {
    if (!inner || seen++ % stride != 0) return;
    for (const tree::Side side : box)
      result.summary.add_fits(std::clamp(0.5 * side.lo + 0.5 * side.hi, side.lo, side.hi));
  });
}

}  // namespace

bool boxes_hide_the_shape(const v1::Summary& summary) { return summary.gap() > kGapThatHides; }

void spread_fits(Result& result, const ProveFits& prove) {
  add_centres(result);
  auto& flat = *result.summary.mutable_fits();
  const int count = result.job.parameters_size();
  std::vector<Vector> fits;
  for (int at = 0; count > 0 && at + count <= flat.size(); at += count)
    fits.emplace_back(flat.begin() + at, flat.begin() + at + count);
  const std::size_t seeds = fits.size();
  Proposer proposer(result);
  for (int round = 0; seeds > 0 && round < kMostRounds && fits.size() < kEnoughFits; ++round) {
    const std::vector<Vector> proposals = proposer.round(fits, seeds);
    const std::vector<bool> proved = proposals.empty() ? std::vector<bool>() : prove(proposals);
    if (proved.empty() || proved.size() != proposals.size()) return;
    for (std::size_t i = 0; i < proposals.size(); ++i) {
      if (!proved[i]) continue;
      fits.push_back(proposals[i]);
      flat.Add(proposals[i].begin(), proposals[i].end());
    }
  }
}

}  // namespace pavior
