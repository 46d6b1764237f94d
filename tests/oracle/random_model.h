// A seeded model over every operator and form of equation, at scales from 1e-12 to 1e12.
#pragma once

#include "kernels/arithmetic/bounds.h"
#include "tests/oracle/dice.h"
#include "tests/oracle/formulas.h"

namespace pavior::test {

/// The formulas are in units of each quantity's scale. The job's algebraic and implicit equations are built backwards
/// from them, so the oracle integrates an explicit system that the product is never shown.
class RandomModel {
 public:
  struct Quantity {
    std::string name;
    int node;
    int exponent;  ///< of its scale
    Real scale() const { return Real("1e" + std::to_string(exponent)); }
  };
  struct Range : Quantity {
    int lo, hi;  ///< in thousandths of the scale
    Real at(double share) const { return (lo + (hi - lo) * Real(share)) / 1000; }
  };
  /// Its rate is `force` less `friction` times its own sign. It sticks while `grip` is positive.
  struct State : Quantity {
    int initial = -1, force = -1, friction = -1, grip = -1;
  };

  explicit RandomModel(Dice& dice);

  /// A time in thousandths of the time scale after t0, as a decimal.
  std::string time_text(int thousandths) const;

  Formulas formulas;
  std::vector<Range> parameters, uncertain;
  std::vector<State> states;
  std::vector<Quantity> outputs;
  int time;
  std::vector<int> times;
  std::string toml;  ///< all but [data], [errors] and [search]

 private:
  int scale() { return scaled_ ? dice_.between(-12, 12) : 0; }
  Formula in_units(const Quantity& quantity) const;
  Formula add_range(std::vector<Range>& list, const std::string& name, std::string& section);
  Formula constant();
  Formula expression(int depth);
  Formula positive(const Formula& x);
  Formula smooth_function(int depth);
  Formula switched(int depth);
  void add_algebraic(int count);
  void add_rates(bool implicit);

  Dice& dice_;
  bool scaled_, kinks_ = false, jumps_ = false;
  int time_exponent_, start_;
  std::vector<Formula> leaves_;
  std::string equations_, algebraic_;
};

}  // namespace pavior::test
