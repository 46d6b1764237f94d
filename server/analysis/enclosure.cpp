#include "server/analysis/enclosure.h"

#include <algorithm>
#include <list>

#include "kernels/arithmetic/float_mode.h"
#include "server/analysis/partition.h"
#include "server/search/bound/settings.h"

namespace pavior {
namespace {

constexpr double kTighteningCost = 1.5e9;  // operations to spend on tightness,
constexpr double kReachingCost = 2e11;     // and on reaching the horizon
constexpr double kHandicap = 6;            // of the methods that are behind

/// The methods take turns, by what each has cost. Every bound holds, so the result is their intersection.
class Encloser {
 public:
  Encloser(const System& system, std::optional<Method> method, int most_pieces, Engine& engine)
      : system_(system),
        engine_(engine),
        most_pieces_(most_pieces),
        attained_(system.observations.size(), {kInfinity, -kInfinity}) {
    const bool jumps = rates_for(Method::kPolynomial).discontinuous;
    const Method first = jumps ? Method::kTaylor : Method::kPolynomial;
    const Method last = jumps ? Method::kPolynomial : Method::kTaylor;
    for (const Method candidate : {first, Method::kBracket, last}) {
      if (!method || method == candidate) add(candidate, method.has_value());
    }
    if (method == Method::kStiff) add_stiff(true);
    has_stiff_ = method.has_value();
    result_.ending = Ending::kInterrupted;
    result_.reached = system.start.lo;
  }

  Enclosure run() && {
    for (Partition* next = &partitions_.front(); next != nullptr;
         next = needs_stiff(*next) ? &add_stiff(false) : choose()) {
      const bool complete = result_.ending == Ending::kComplete;
      const double before = next->cost();
      next->improve(engine_, attained_);
      (complete ? cost_of_tightening_ : cost_of_reaching_) += next->cost() - before;
      merge(*next);
    }
    return std::move(result_);
  }

 private:
  const System& rates_for(Method method) const {
    return method == Method::kPolynomial && !system_.rescaled.empty() ? system_.rescaled.front() : system_;
  }
  bool is_point() const { return system_.searched == 0 && !system_.is_uncertain(); }

  bool needs_stiff(const Partition& last) const {
    return !has_stiff_ &&
           (last.ending() == Ending::kStiff || (last.ending() == Ending::kSingular && suits_roots_at_zero(system_)));
  }

  Partition& add_stiff(bool alone) {
    const double tolerance = is_point() ? 1e-13 : 1e-8;
    Settings settings = first_settings(system_, Method::kStiff);
    settings.order = stages_for(tolerance);
    settings.give_up = !alone || (most_pieces_ > 1 && system_.searched > 0);
    has_stiff_ = true;
    return partitions_.emplace_back(system_, settings, tolerance, most_pieces_);
  }

  void add(Method method, bool alone) {
    Settings settings = first_settings(system_, method);
    // Explicit steps have the ellipsoid and the higher degrees, which are worth many of them.
    if (!alone) settings.stiff_steps = std::max(break_even_steps(system_), kFewSteps);
    settings.give_up = !alone || (most_pieces_ > 1 && system_.searched > 0 && method != Method::kBracket);
    // Without width there is nothing to hide truncation behind. Steps across a switch are of first order.
    const bool point = is_point(), smooth = rates_for(method).sides.empty();
    const double tolerance = point ? (smooth ? 1e-13 : 1e-9) : smooth && method != Method::kBracket ? 1e-9 : 1e-6;
    settings.order = smooth ? 12 : 8;
    settings.pruning = method == Method::kTaylor && smooth ? kPiecewise : 0;
    if (method == Method::kTaylor) settings.degree = 0;
    const bool roomy = method == Method::kPolynomial && smooth && PackedPlan(system_, settings)->jacobian_varies;
    if (!settings.modelled_jacobian) partitions_.emplace_back(system_, settings, tolerance, most_pieces_);
    if (!roomy) return;
    // Few variables afford a high degree, and only that repays a tight tolerance.
    settings.modelled_jacobian = true;
    if (settings.variables == 1) settings.degree = 12;
    if (settings.variables == 2) settings.degree = 7;
    if (settings.variables > 2) settings.order = 8;
    partitions_.emplace_back(system_, settings,
                             settings.variables > 2    ? 1e-7
                             : settings.variables == 2 ? 1e-10
                                                       : 1e-13,
                             most_pieces_);
  }

  void merge(const Partition& partition) {
    const std::vector<Bounds>& ranges = partition.ranges();
    std::vector<Bounds>& values = result_.values;
    if (std::pair(ranges.size(), partition.reached()) >= std::pair(values.size(), result_.reached)) {
      result_.ending = partition.ending() == Ending::kStiff ? Ending::kTooManySteps : partition.ending();
      result_.reached = partition.reached();
      values.resize(ranges.size(), {-kInfinity, kInfinity});
    }
    for (std::size_t i = 0; i < ranges.size(); ++i) {
      values[i] = {std::max(values[i].lo, ranges[i].lo), std::min(values[i].hi, ranges[i].hi)};
    }
    result_.pieces = std::max(result_.pieces, partition.pieces());
  }

  /// Low for the method that is ahead: the one that reaches furthest, and then the tightest.
  double looseness(const Partition& partition) const {
    if (partition.ending() != Ending::kComplete) return 2 + (result_.reached - partition.reached());
    double sum = 0;
    for (std::size_t i = 0; i < result_.values.size(); ++i) {
      sum += 1 - (width(result_.values[i]) + kTiny) / (width(partition.ranges()[i]) + kTiny);
    }
    return sum / static_cast<double>(result_.values.size());
  }

  Partition* choose() {
    const bool complete = result_.ending == Ending::kComplete;
    if (engine_.interrupted() ||
        (complete && overhang(result_.values, attained_, system_.outputs.results.size()) <= Partition::kSharpness))
      return nullptr;
    const Partition& leader =
        *std::ranges::min_element(partitions_, {}, [&](const Partition& p) { return looseness(p); });
    const double budget =
        complete ? kTighteningCost + cost_of_reaching_ / 2 - cost_of_tightening_ : kReachingCost - cost_of_reaching_;
    Partition* chosen = nullptr;
    double lowest = kInfinity;
    for (Partition& partition : partitions_) {
      const double next = partition.next_cost(partitions_.front().full_steps());
      const double claim = (partition.cost() + next) * (&partition == &leader ? 1
                                                        : complete            ? kHandicap
                                                                              : kHandicap / 2);
      const bool affordable = next <= budget || (!complete && partition.pieces() == 0);
      if (partition.is_exhausted() || !affordable || claim >= lowest) continue;
      lowest = claim;
      chosen = &partition;
    }
    return chosen;
  }

  const System& system_;
  Engine& engine_;
  int most_pieces_;
  bool has_stiff_ = false;
  std::list<Partition> partitions_;
  std::vector<Bounds> attained_;
  Enclosure result_;
  double cost_of_reaching_ = 0, cost_of_tightening_ = 0;
};

}  // namespace

Enclosure enclose(const System& system, std::optional<Method> method, int pieces, Engine& engine) {
  const RoundToNearest mode;
  return Encloser(system, method, pieces, engine).run();
}

}  // namespace pavior
