// Lets fractional powers reach zero, where their bases provably cannot go below it.
#pragma once

#include "server/model/expression/signs.h"

namespace pavior {

/// Bounds on a state that starts at zero reach below zero, where x^n is undefined. If no solution goes there,
/// max(x, 0)^n gives the same solutions, and can be bounded.
class Powers {
 public:
  struct State {
    std::vector<Expr>
        additions;   ///< its initial value, its doses and the values that it is set to; none if it is algebraic
    Expr rate = -1;  ///< none if no equation gives it alone
  };

  /// `constant_sign` knows the inputs and time.
  Powers(Graph& graph, LeafSign constant_sign) : graph_(graph), constant_sign_(std::move(constant_sign)) {}

  /// Until then, any state may be negative.
  void describe(std::vector<State> states);

  bool stays_nonnegative(int state);

  /// e without open powers: each reaches zero if its base is never negative, and is smooth otherwise.
  Expr closed_at_zero(Expr e);

 private:
  Sign sign_of(const Graph::Node& leaf) const;
  bool may_be_negative(Expr e, int state_at_zero = -1) const;
  void find_nonnegative_states();

  Graph& graph_;
  LeafSign constant_sign_;
  std::vector<State> states_;
  std::vector<bool> nonnegative_;  ///< found at the first power
};

}  // namespace pavior
