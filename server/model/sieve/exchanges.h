// Two states that exchange in proportion to themselves, written as their equilibrium and their distance from it.
#pragma once

#include "server/model/sieve/sieve_system.h"
#include "server/model/sieve/sum_of_products.h"

namespace pavior {

/// x' = -(p x - q y) + r and y' = k (p x - q y) + s, where p, q and k are positive constants. With the speed
/// l = p + k q, x is the sum of a fast part (p x - q y) / l and a slow part q (k x + y) / l. The exchange has no share
/// in the slow part's rate, and only damps the fast one. So its range does not blur them, however fast it is.
class Exchange {
 public:
  /// Those in which outputs read x, but not y. A measurement of x then bounds y too, by way of the slow part.
  static std::vector<Exchange> all_in(Graph& graph, const ExplicitModel& model, const System& system);

  int x() const { return x_; }
  int y() const { return y_; }

  struct Parts {
    Expr slow, fast;
  };
  /// Of the values or the doses that x and y have.
  Parts parts_of(Expr x, Expr y) const;
  /// In the parts, without x and y.
  struct Rates {
    Expr slow, fast;
    Expr relaxation;  ///< the fast rate again, as the speed times the way to its own equilibrium
  };
  Rates rates(Parts parts) const;
  Expr y_from(Parts parts) const;

 private:
  Exchange(Graph& graph, const System& system) : graph_(&graph), system_(&system) {}

  struct Term {
    Product product;
    Rational weight;
  };

  /// factor e / l^power, for a power of 1 or 2.
  Expr over_speed(const Term& factor, Expr e, int power = 1) const;
  Expr value_of(const Term& term) const { return factored(*graph_, {{term.product, term.weight}}); }

  Graph* graph_;
  const System* system_;
  int x_ = 0, y_ = 0;
  Term p_, q_, k_;
  SumOfProducts r_, s_;

  friend Term operator*(const Term& a, const Term& b) { return {times(a.product, b.product, 1), a.weight * b.weight}; }
  friend Term operator/(const Term& a, const Term& b) { return {times(a.product, b.product, -1), a.weight / b.weight}; }
};

}  // namespace pavior
