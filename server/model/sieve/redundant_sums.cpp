#include "server/model/sieve/redundant_sums.h"

#include <algorithm>
#include <set>

namespace pavior {
namespace {

/// Each sum costs about as much as a state, and a long one contracts little.
constexpr std::size_t kMostSums = 24, kMostStatesOfSum = 16;

using Holders = std::map<Product, std::vector<int>>;

/// The sums of one more state in which a term of this one cancels.
std::vector<RedundantSum> extensions(const RedundantSum& sum, std::span<const SumOfProducts> rates,
                                     const Holders& holders) {
  std::set<std::pair<int, Rational>> additions;
  for (const auto& [product, weight] : sum.rate) {
    for (const int state : holders.at(product)) {
      if (!sum.weights.contains(state) && additions.size() < kMostSums)
        additions.emplace(state, -weight / rates[state].at(product));
    }
  }
  std::vector<RedundantSum> all;
  for (const auto& [state, weight] : additions) {
    RedundantSum& next = all.emplace_back(sum);
    next.weights[state] = weight;
    add_multiple(next.rate, weight, rates[state]);
  }
  return all;
}

/// Low for a sum whose rate is simple. A difference of states says less than a total does.
auto rank(const RedundantSum& sum) {
  return std::pair(2 * sum.rate.size() + (sum.is_positive() ? 0 : 3), sum.weights.size());
}

std::map<int, Rational> normalised(std::map<int, Rational> weights) {
  const Rational first = weights.begin()->second;
  for (auto& entry : weights) entry.second /= first;
  return weights;
}

}  // namespace

bool RedundantSum::is_positive() const {
  return std::ranges::all_of(weights, [](const auto& entry) { return entry.second > 0; });
}

// From each state it adds, one at a time, the state that leaves the simplest rate.
std::vector<RedundantSum> redundant_sums(std::span<const SumOfProducts> rates) {
  Holders holders;
  for (int i = 0; i < std::ssize(rates); ++i) {
    for (const auto& term : rates[i]) holders[term.first].push_back(i);
  }
  std::vector<RedundantSum> found;
  std::set<std::map<int, Rational>> seen;
  for (int i = 0; i < std::ssize(rates); ++i) {
    for (RedundantSum sum{{{i, 1}}, rates[i]}; sum.weights.size() < kMostStatesOfSum;) {
      const std::vector<RedundantSum> next = extensions(sum, rates, holders);
      if (next.empty()) break;
      const std::size_t before = sum.rate.size();
      sum = *std::ranges::min_element(next, {}, rank);
      if (!seen.insert(normalised(sum.weights)).second) break;
      if (sum.is_positive() || sum.rate.size() < before) found.push_back(sum);
    }
  }
  std::ranges::stable_sort(found, {}, rank);
  found.resize(std::min({found.size(), rates.size() + 2, kMostSums}));
  return found;
}

}  // namespace pavior
