// The job language's expressions in plain doubles, read from their text without the product's parser.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace pavior::oracle {

/// The current value of each name.
class Variables {
 public:
  int slot(const std::string& name);
  double& operator[](int slot) { return values_[slot]; }
  double& operator[](const std::string& name) { return values_[slot(name)]; }

  /// A hash of the sides that all comparisons have taken since it was last cleared.
  std::uint64_t sides = 0;

 private:
  std::map<std::string, int> slots_;
  std::vector<double> values_;
};

class Expression {
 public:
  /// Throws `std::invalid_argument`.
  Expression(const std::string& text, Variables& variables);

  /// NaN where it is undefined. A condition is 1 or 0.
  double value(Variables& variables) const;

 private:
  class Parser;
  struct Step {
    enum Kind : std::uint8_t { kNumber, kName, kUnary, kBinary, kCompare, kChoose } kind;
    double number = 0;
    int slot = 0;
    double (*unary)(double) = nullptr;
    double (*binary)(double, double) = nullptr;
  };

  std::vector<Step> steps_;  ///< in postfix order
};

}  // namespace pavior::oracle
