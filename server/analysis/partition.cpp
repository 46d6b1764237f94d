#include "server/analysis/partition.h"

#include <algorithm>
#include <cmath>

#include "server/search/bound/integrator.h"

namespace pavior {
namespace {

constexpr std::size_t kMostBytes = 128U << 20;
constexpr std::size_t kRound = 16;  // pieces: fewer would leave lanes or cores idle

}  // namespace

double overhang(std::span<const Bounds> outer, std::span<const Bounds> attained, std::size_t columns) {
  double worst = 0;
  for (std::size_t i = outer.size() > columns ? columns : 0; i < outer.size(); ++i) {
    const Bounds range = outer[i], inner = attained[i];
    const double scale = std::max(width(inner), width(range)) + 1e-6 * std::max(-range.lo, range.hi) + 0x1p-300;
    worst = std::max(worst, std::max(inner.lo - range.lo, range.hi - inner.hi) / scale);
  }
  return worst;
}

Partition::Partition(const System& system, const Settings& settings, double tolerance, int most_pieces)
    : system_(system),
      plan_(system, settings),
      tables_(system.searched, plan_->output_degree),
      tolerance_(tolerance),
      most_pieces_(std::clamp<std::size_t>(kMostBytes / (system.observations.size() * sizeof(Bounds)), 1, most_pieces)),
      brancher_(searched_prior(system)) {}

double Partition::next_cost(double steps) const {
  return pieces_.empty() ? steps * plan_.step_cost() * kRound
                         : cost_of_piece_ * static_cast<double>(std::max(pieces_.size(), kRound));
}

void Partition::improve(Engine& engine, std::vector<Bounds>& attained) {
  std::vector<Tile> fresh(1);
  fresh[0].box = brancher_.prior();
  fresh[0].evidence.influence.resize(system_.searched);
  if (!pieces_.empty()) fresh = split(attained);
  const std::size_t most = std::max<std::size_t>(kMostBytes / (models_size(*plan_) * sizeof(double)), 1);
  for (std::size_t first = 0; first < fresh.size(); first += most) {
    integrate(engine, std::span(fresh).subspan(first, std::min(most, fresh.size() - first)), attained);
  }
  exhausted_ = fresh.empty() || system_.searched == 0;
  std::ranges::move(fresh, std::back_inserter(pieces_));
  summarise();
  exhausted_ = exhausted_ || pieces_.size() == most_pieces_ || ending_ == Ending::kStiff;
}

void Partition::summarise() {
  const Tile& shortest =
      *std::ranges::min_element(pieces_, {}, [](const Tile& p) { return std::pair(p.ranges.size(), p.reached); });
  ranges_ = shortest.ranges;
  reached_ = shortest.reached;
  ending_ = is_complete(shortest) ? Ending::kComplete : shortest.evidence.ending;
  for (const Tile& piece : pieces_) {
    for (std::size_t i = 0; i < ranges_.size(); ++i) {
      ranges_[i] = {std::min(ranges_[i].lo, piece.ranges[i].lo), std::max(ranges_[i].hi, piece.ranges[i].hi)};
    }
  }
}

void Partition::integrate(Engine& engine, std::span<Tile> pieces, std::vector<Bounds>& attained) {
  BoxList boxes;
  for (const Tile& piece : pieces) boxes.add(piece.box, tolerance_);
  const Integrations results = engine.integrate(plan_, boxes.numbers());
  cost_of_piece_ = static_cast<double>(results.steps + 1) * plan_.step_cost() / static_cast<double>(pieces.size());
  cost_ += cost_of_piece_ * static_cast<double>(std::max(pieces.size(), kRound));
  if (const Report& first = results.reports[0]; full_steps_ == 0) {
    full_steps_ =
        (first.steps + 1) / std::clamp((first.reached - system_.start.lo) / (plan_->horizon + kTiny), 0.1, 1.0);
  }
  for (std::size_t i = 0; i < pieces.size(); ++i) read(results, i, pieces[i], attained);
}

void Partition::read(const Integrations& results, std::size_t index, Tile& piece, std::vector<Bounds>& attained) const {
  const Report& report = results.reports[index];
  std::vector<Bounds> ranges;
  for (int i = 0; i < report.observed; ++i) {
    const SharpRange range =
        sharp_range(results.models(index).subspan(i * results.model_size, results.model_size), tables_);
    if (!std::isfinite(width(range.outer))) break;
    ranges.push_back(range.outer);
    attained[i] = {std::min(attained[i].lo, range.attained.lo), std::max(attained[i].hi, range.attained.hi)};
  }
  const bool cut_short = std::ssize(ranges) < report.observed;
  ranges.resize(ranges.size() - ranges.size() % system_.outputs.results.size());
  const auto next_stop =
      std::ranges::upper_bound(system_.stops, static_cast<int>(ranges.size()), {}, &Stop::observations_end);
  if (const double reached = cut_short ? next_stop->time.lo : report.reached; reached >= piece.reached) {
    piece.reached = reached;
    piece.evidence.ending = cut_short ? Ending::kSingular : report.ending;
  }
  piece.ranges.resize(std::max(piece.ranges.size(), ranges.size()), {-kInfinity, kInfinity});
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    piece.ranges[i] = {std::max(piece.ranges[i].lo, ranges[i].lo), std::min(piece.ranges[i].hi, ranges[i].hi)};
  }
  const std::span<const double> influence = results.influence(index, system_.searched);
  if (const double largest = influence.empty() ? 0 : std::ranges::max(influence); largest > 0) {
    // The last states say little about what drove the error on the way, so a side's width counts nearly as much.
    std::ranges::transform(influence, piece.evidence.influence.begin(),
                           [&](double x) { return std::sqrt(x / largest) / 32; });
  }
}

std::vector<Partition::Tile> Partition::split(std::span<const Bounds> attained) {
  std::vector<std::pair<double, std::size_t>> ranked;
  for (std::size_t i = 0; i < pieces_.size(); ++i) {
    if (ending_ != Ending::kComplete) {
      if (!is_complete(pieces_[i])) ranked.emplace_back(pieces_[i].reached, i);
    } else if (const double excess = overhang(pieces_[i].ranges, attained, system_.outputs.results.size());
               excess > kSharpness) {
      ranked.emplace_back(-excess, i);
    }
  }
  std::ranges::sort(ranked);
  if (ending_ == Ending::kComplete) {
    std::erase_if(
        ranked, [worst = ranked.empty() ? 0 : ranked[0].first](const auto& entry) { return entry.first > worst / 4; });
  }
  const std::size_t room = most_pieces_ - pieces_.size();
  ranked.resize(std::min({ranked.size(), room, std::max(pieces_.size(), kRound) / 2}));
  int levels = 1;
  while (!ranked.empty() && ranked.size() << (levels + 1) <= std::min(kRound, room + ranked.size())) ++levels;
  std::vector<Tile> children;
  std::ranges::sort(ranked, std::greater{}, &std::pair<double, std::size_t>::second);
  for (const auto& entry : ranked) {
    std::vector<Tile> parts = cut(pieces_[entry.second], levels);
    if (parts.size() == 1) continue;
    pieces_.erase(pieces_.begin() + static_cast<std::ptrdiff_t>(entry.second));
    std::ranges::move(parts, std::back_inserter(children));
  }
  return children;
}

/// The parts keep the piece's bounds, which hold on them too.
std::vector<Partition::Tile> Partition::cut(const Tile& piece, int levels) const {
  std::vector<Tile> parts;
  for (Box& box : bisect(piece.box, brancher_.choose_cuts(piece, levels)))
    parts.emplace_back(piece).box = std::move(box);
  return parts;
}

}  // namespace pavior
