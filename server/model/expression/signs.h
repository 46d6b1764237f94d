// What the signs of an expression's leaves say about its own, and from that whether a system is cooperative.
#pragma once

#include <unordered_map>

#include "server/model/expression/graph.h"

namespace pavior {

/// A set of possible signs. Zero is always possible.
enum Sign : std::uint8_t { kZero = 0, kPositive = 1, kNegative = 2, kEither = 3 };

Sign sign_of(Bounds range);

/// The sign of every node of a graph. Leaves beyond the two lists may have either.
std::vector<Sign> signs_of(const Graph& graph, std::span<const Sign> states, std::span<const Sign> inputs);

using LeafSign = std::function<Sign(const Graph::Node&)>;

/// The same for one expression and what it is computed from.
std::unordered_map<Expr, Sign> signs_within(const Graph& graph, Expr root, const LeafSign& leaf_sign);

/// Whether changing the signs of some states makes every off-diagonal entry of the Jacobian non-negative.
bool is_cooperative(int states, std::span<const Partial> jacobian, std::span<const Sign> signs);

}  // namespace pavior
