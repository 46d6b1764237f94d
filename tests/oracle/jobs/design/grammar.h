// Grows expressions from patterns, in which $ and a letter stands for one of that letter's alternatives:
//   p c u   a parameter, a constant, an input        n e   a positive number, an exponent
//   x s o   any variable, the equation's own state, another      T   a time on the grid
//   k       any of p, c, u and n                     K     a coefficient that may change with time
#pragma once

#include <map>

#include "tests/oracle/dice.h"
#include "tests/oracle/jobs/study.h"

namespace pavior::oracle {

using Texts = std::vector<std::string>;

class Grammar {
 public:
  Grammar(Study& study, test::Dice& dice) : study_(study), dice_(dice) {}

  Texts& operator[](char letter) { return alternatives_[letter]; }
  void offer(char letter, const Texts& more);
  std::string grow(std::string pattern);
  std::string grow_any(const Texts& patterns) { return grow(dice_.among(patterns)); }

  /// Of two digits, evenly over the decades.
  double number(double lo, double hi);
  /// Often one at which something happens already.
  int tick();
  /// Adds a definition to the study, and returns its name.
  std::string define(const std::string& prefix, const std::string& expression);

 private:
  std::string alternative(char letter);

  Study& study_;
  test::Dice& dice_;
  std::map<char, Texts> alternatives_;
  std::map<char, std::size_t> uses_;
};

}  // namespace pavior::oracle
