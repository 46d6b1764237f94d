// States that a model mostly reads with a constant factor, such as amounts over a volume, written with that factor.
#pragma once

#include <map>

#include "server/model/sieve/sieve_system.h"
#include "server/model/sieve/sum_of_products.h"

namespace pavior {

/// Replaces a state x by x / V, or by k x if that is what is measured. V and k are positive constants. An interval for
/// one then counts once in that state's rate, and in no other.
class Concentrations {
 public:
  Concentrations(Graph& graph, const ExplicitModel& model, const System& system);

  bool is_empty() const { return units_.empty(); }
  bool replaces(int state) const { return units_.contains(graph_.state(state)); }
  /// The same value, in the new states.
  Expr rewritten(Expr e) const;
  /// The value of a new state, given that of the old one.
  Expr of_amount(int state, Expr amount) const;
  void apply(ExplicitModel& model) const;

 private:
  /// The new state is the old one times factor^power.
  struct Unit {
    Expr factor;
    int power;  ///< 1 or -1
  };

  Expr converted(Expr e, Expr factor, int power) const;

  Graph& graph_;
  const System& system_;
  std::map<Expr, Unit> units_;
};

}  // namespace pavior
