// The kinds of model. Each adds the study's `rates`, and the `equations` that say the same to the product.
#pragma once

#include "tests/oracle/jobs/design/grammar.h"

namespace pavior::oracle {

enum class Terms : std::uint8_t {
  kDriven,  ///< linear, with inputs that multiply the states
  kLinear,
  kKinetic,  ///< with roots and powers of states that are not negative
  kGeneral,
};

class Equations {
 public:
  Equations(Study& study, Texts states, Grammar& grammar, test::Dice& dice)
      : study_(study), states_(std::move(states)), grammar_(grammar), dice_(dice) {}

  /// Before the rates. `continuous` is what its equation may hold.
  void add_algebraic(const Texts& continuous);
  void add_rates(Terms terms, bool may_be_implicit);
  void add_reactions();
  /// A model that starts at its steady state under other conditions. It gives each experiment its initial values.
  void add_resting_model();

 private:
  using Side = std::vector<std::pair<int, std::string>>;  ///< of a reaction: coefficients and species

  void add_fast_exchange();
  void add_partial_term();
  void write_rates(bool implicit);
  Side random_side(int most);
  void add_reaction(const Side& from, const Side& to, const std::string& size);

  Study& study_;
  Texts states_;
  Grammar& grammar_;
  test::Dice& dice_;
};

}  // namespace pavior::oracle
