// Expressions as a graph in which equal subexpressions are one node.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "kernels/tape/op.h"
#include "server/model/expression/decimal.h"

namespace pavior {

/// A node's number. Operands have lower numbers than their users.
using Expr = int;

/// Something that a graph cannot hold. The parser adds the place.
struct GraphError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Sums are flattened and their constants combined exactly, so `x - 0.1 - 0.2` is `x - 3/10`. A simplification never
/// hides a place where the expression is undefined: `0*log(x)` keeps its logarithm.
class Graph {
 public:
  struct Node {
    Op op = Op::kLinear;
    int a = -1, b = -1, c = -1;
    Rational constant = 0;
    std::vector<std::pair<Expr, Rational>> terms = {};  ///< by rising node; none of them is linear

    bool is_leaf() const { return op == Op::kState || op == Op::kInput || op == Op::kTime; }
    bool operator<(const Node& other) const {
      return std::tie(op, a, b, c, constant, terms) <
             std::tie(other.op, other.a, other.b, other.c, other.constant, other.terms);
    }
  };

  struct Power {
    Expr base, exponent;
  };

  const Node& operator[](Expr e) const { return *nodes_[e]; }
  int size() const { return static_cast<int>(nodes_.size()); }

  Expr number(const Rational& value) { return linear(value, {}); }
  Expr state(int index) { return intern({.op = Op::kState, .a = index}); }
  Expr input(int index) { return intern({.op = Op::kInput, .a = index}); }
  Expr time() { return intern({.op = Op::kTime}); }

  Expr linear(Rational constant, const std::vector<std::pair<Expr, Rational>>& terms);
  Expr add(Expr a, Expr b) { return linear(0, {{a, 1}, {b, 1}}); }
  Expr subtract(Expr a, Expr b) { return linear(0, {{a, 1}, {b, -1}}); }
  Expr scale(Expr a, const Rational& factor) { return linear(0, {{a, factor}}); }
  Expr multiply(Expr a, Expr b);
  Expr divide(Expr a, Expr b);
  Expr power(Expr base, Expr exponent);
  /// max(base, 0)^exponent.
  Expr power_from_zero(Expr base, Expr exponent);
  /// Any operation but the leaves and `kLinear`.
  Expr apply(Op op, Expr a, Expr b = -1, Expr c = -1);

  std::optional<Rational> value(Expr e) const;
  /// If `power` made e, from a base that is no number and an exponent that may be a positive fraction.
  std::optional<Power> as_power(Expr e) const;
  /// e as a factor times an expression.
  std::pair<Rational, Expr> factor(Expr e) const;
  bool is_zero(Expr e) const { return value(e) == Rational(0); }
  std::vector<Expr> operands(Expr e) const;

  /// The nodes that the roots are computed from, themselves included, in rising order.
  std::vector<Expr> reachable(std::span<const Expr> roots) const;

  /// The roots with each leaf replaced by `replacement(leaf)`.
  std::vector<Expr> substitute(std::span<const Expr> roots, const std::function<Expr(Expr)>& replacement);

  /// The same for any nodes. `rule` sees a node's number and its copy with new operands, and may decline.
  std::vector<Expr> rewrite(std::span<const Expr> roots,
                            const std::function<std::optional<Expr>(Expr, const Node&)>& rule);

  /// Copies nodes of another graph, with each leaf replaced by one of this graph's expressions.
  std::vector<Expr> copy(const Graph& from, std::span<const Expr> roots,
                         const std::function<Expr(const Node&)>& replacement);

 private:
  std::vector<Expr> rebuild(const Graph& from, std::span<const Expr> roots,
                            const std::function<std::optional<Expr>(Expr, const Node&)>& rule);
  Expr intern(Node node);
  Expr whole_power(Expr base, const mpz_class& exponent);

  std::map<Node, Expr> known_;
  std::vector<const Node*> nodes_;
  std::vector<bool> partial_;  ///< undefined for some values of its leaves
  std::map<Expr, Power> powers_;
  std::size_t operations_ = 0;
};

}  // namespace pavior
