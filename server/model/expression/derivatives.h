// Symbolic sparse gradients.
#pragma once

#include <unordered_map>

#include "server/model/expression/graph.h"

namespace pavior {

/// The derivative by each leaf that an expression depends on, time included. A switch's derivative is that of
/// its branches; its jump is left to the offsets kJump and kKink, which count as leaves.
using Gradient = std::map<Expr, Expr>;

class Derivatives {
 public:
  explicit Derivatives(Graph& graph) : graph_(graph) {}

  const Gradient& of(Expr e);

 private:
  Gradient differentiate(Expr e);
  Expr chain_rule(Expr e, Expr da, Expr db);

  Graph& graph_;
  std::unordered_map<Expr, Gradient> known_;
};

}  // namespace pavior
