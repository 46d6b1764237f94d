#include "server/model/growth/growing_groups.h"

#include <algorithm>
#include <set>

namespace pavior {
namespace {

using Members = std::set<int>;

class GroupFinder {
 public:
  GroupFinder(const Graph& graph, std::span<const SumOfProducts> rates) : graph_(graph), rates_(rates) {}

  /// Empty if there is none.
  Members around(int seed) const {
    Members group;
    for (int i = 0; i < std::ssize(rates_); ++i) group.insert(i);
    group = self_contained(std::move(group));
    for (int i = 0; i < std::ssize(rates_); ++i) {
      Members fewer = group;
      if (i == seed || fewer.erase(i) == 0) continue;
      fewer = self_contained(std::move(fewer));
      if (fewer.contains(seed) && grows(fewer)) group = std::move(fewer);
    }
    return group.contains(seed) && grows(group) && has_gain(rates_[seed]) ? group : Members();
  }

  /// Of the terms that feed a state, how many factors vary with states outside the group.
  int outside_factors(int state, const Members& group) const {
    int count = 0;
    for (const auto& [product, weight] : rates_[state]) {
      for (const auto& factor : product)
        count += weight > 0 && graph_[factor.first].op == Op::kState && !group.contains(graph_[factor.first].a) ? 1 : 0;
    }
    return count;
  }

 private:
  static bool has_gain(const SumOfProducts& sum) {
    return std::ranges::any_of(sum, [](const auto& term) { return term.second > 0; });
  }

  bool grows(const Members& group) const {
    SumOfProducts total;
    for (const int i : group) add_multiple(total, 1, rates_[i]);
    return has_gain(total);
  }

  /// The largest subset in whose rates each term has a member as a factor.
  Members self_contained(Members group) const {
    const auto is_member = [&](const auto& factor) {
      return factor.second > 0 && graph_[factor.first].op == Op::kState && group.contains(graph_[factor.first].a);
    };
    const auto is_foreign = [&](const auto& term) { return std::ranges::none_of(term.first, is_member); };
    while (std::erase_if(group, [&](int i) { return std::ranges::any_of(rates_[i], is_foreign); }) > 0) {
    }
    return group;
  }

  const Graph& graph_;
  std::span<const SumOfProducts> rates_;
};

}  // namespace

// Ratios to a state stay bounded if the others feed it at constant rates, so such a state comes first.
std::vector<GrowingGroup> find_growing_groups(Graph& graph, std::span<const SumOfProducts> rates,
                                              std::span<const Expr> initial) {
  const GroupFinder finder(graph, rates);
  std::multimap<std::pair<std::size_t, int>, GrowingGroup> ranked;
  for (int seed = 0; seed < std::ssize(rates); ++seed) {
    const std::optional<Rational> start = graph.value(initial[seed]);
    const Members members = start && *start <= 0 ? Members() : finder.around(seed);
    if (members.empty()) continue;
    GrowingGroup group{seed};
    std::ranges::remove_copy(members, std::back_inserter(group), seed);
    ranked.emplace(std::pair(members.size(), finder.outside_factors(seed, members)), std::move(group));
  }
  std::vector<GrowingGroup> groups;
  Members taken;
  for (const auto& [rank, group] : ranked) {
    if (std::ranges::any_of(group, [&](int i) { return taken.contains(i); })) continue;
    taken.insert(group.begin(), group.end());
    groups.push_back(group);
  }
  return groups;
}

}  // namespace pavior
