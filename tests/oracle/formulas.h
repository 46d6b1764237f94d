// Expressions with their text and their Taylor series in MPFR. They share no code with the product.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <functional>
#include <vector>

#include "tests/support/real.h"

namespace pavior::test {

/// A node of `Formulas`, and how a job file writes it.
struct Formula {
  int node;
  std::string text;
};

class Formulas {
 public:
  static constexpr int kOrder = 20;
  using Series = std::array<Real, kOrder + 1>;

  /// The caller fills a leaf's value, and a variable's series.
  int leaf() { return add({Kind::kLeaf}); }
  int variable();
  Formula number(const std::string& decimal);
  /// One of + - * /.
  Formula apply(char op, const Formula& a, const Formula& b);
  Formula call(const std::string& function, const Formula& a);
  Formula power(const Formula& base, const Formula& exponent);
  /// `a` where `condition` is positive.
  int choice(int condition, int a, int b);
  int operation(char op, int a, int b);

  Series& operator[](int node) { return nodes_[node].series; }
  int size() const { return static_cast<int>(nodes_.size()); }
  /// Coefficient k of every node. A switch takes the side of its condition, and keeps its side where that is zero.
  void compute(int k);

  struct Switch {
    int condition;
    int side = 0;  ///< 0 takes the mean of the branches
  };
  std::vector<Switch> switches;
  static constexpr double kZero = 1e-26;

 private:
  enum class Kind : std::uint8_t { kLeaf, kAdd, kSubtract, kMultiply, kDivide, kFunction, kChoice };
  struct Node {
    Kind kind;
    int a = -1, b = -1;  ///< of a function: its argument and its derivative
    int which = -1;      ///< of a choice: its switch
    std::function<Real(const Real&)> value = {};
    bool varies = false;
    Series series = {}, slope = {};
  };

  int add(Node node);
  int function(int argument, std::function<Real(const Real&)> value);
  int constant(double value);
  int named(const std::string& function, int a);
  Real coefficient(Node& node, int k);

  std::deque<Node> nodes_;
};

}  // namespace pavior::test
