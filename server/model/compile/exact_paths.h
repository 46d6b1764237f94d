// What is known of an expression exactly, from t0 on, whatever the parameters and the states are.
#pragma once

#include <unordered_map>

#include "server/model/equations/model.h"

namespace pavior {

/// offset + slope t.
struct Affine {
  Rational offset, slope = 0;

  Rational at(const Rational& t) const { return offset + slope * t; }
  bool operator==(const Affine&) const = default;
};

/// A function of time that is affine, or else unknown, between its breakpoints.
struct ExactPath {
  using Value = std::optional<Affine>;
  struct Span {
    Rational start;
    Value at_start, after;  ///< the first has no slope
  };
  std::vector<Span> spans;  ///< the first starts at t0
};

/// The values hold wherever the expression is defined.
class ExactPaths {
 public:
  explicit ExactPaths(const Model& model) : model_(model) {}

  /// -1, 0 or 1, with a breakpoint at each root.
  ExactPath sign_of(Expr e);

 private:
  ExactPath leaf(const Graph::Node& node) const;
  ExactPath operation(const Graph::Node& node) const;

  const Model& model_;
  std::unordered_map<Expr, ExactPath> known_;
};

}  // namespace pavior
