#include "server/model/equations/matching.h"

#include <algorithm>
#include <functional>

namespace pavior {

// Augmenting paths.
std::vector<int> match(const Incidence& equations, int unknowns) {
  std::vector<int> equation_of(unknowns, -1), visited(unknowns, -1);
  const std::function<bool(int, int)> place = [&](int equation, int search) {
    return std::ranges::any_of(equations[equation], [&](int unknown) {
      if (visited[unknown] == search) return false;
      visited[unknown] = search;
      if (equation_of[unknown] >= 0 && !place(equation_of[unknown], search)) return false;
      equation_of[unknown] = equation;
      return true;
    });
  };
  for (int equation = 0; equation < std::ssize(equations); ++equation) place(equation, equation);
  return equation_of;
}

// Tarjan's strongly connected components.
std::vector<std::vector<int>> blocks_in_order(const Incidence& equations, const std::vector<int>& equation_of) {
  const auto count = static_cast<int>(equation_of.size());
  std::vector<std::vector<int>> blocks;
  std::vector<int> stack, lowest(count, -1);
  const std::function<void(int)> visit = [&](int unknown) {
    const auto depth = static_cast<int>(stack.size());
    lowest[unknown] = depth;
    stack.push_back(unknown);
    for (const int needed : equations[equation_of[unknown]]) {
      if (lowest[needed] < 0) visit(needed);
      lowest[unknown] = std::min(lowest[unknown], lowest[needed]);
    }
    if (lowest[unknown] < depth) return;
    blocks.emplace_back(stack.begin() + depth, stack.end());
    stack.resize(depth);
    for (const int member : blocks.back()) lowest[member] = count;
  };
  for (int unknown = 0; unknown < count; ++unknown) {
    if (lowest[unknown] < 0) visit(unknown);
  }
  return blocks;
}

}  // namespace pavior
