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

/// The value of a switch whose condition is exactly zero, as it was written: `>`, `>=` or `sign`.
enum class Tie : std::uint8_t { kSecond, kFirst, kMean };

/// The weight of a switch's first branch, where its condition is known exactly.
Rational share_of_first(const Rational& condition, Tie tie);

/// The value of a root or an elementary function, if it is a fraction.
std::optional<Rational> exact_value(Op op, const Rational& x);

/// Sums are flattened and their constants combined exactly, so `x - 0.1 - 0.2` is `x - 3/10`. A simplification never
/// hides a place where the expression is undefined: `0*log(x)` keeps its logarithm.
class Graph {
 public:
  struct Node {
    Op op = Op::kLinear;
    int a = -1, b = -1, c = -1;
    Rational constant = 0;
    std::vector<std::pair<Expr, Rational>> terms = {};  ///< by rising node; none of them is linear
    Tie tie = Tie::kSecond;
    /// A `kPower` as it was written, which has the value of node c alone. `Powers` leaves none for a tape.
    bool open = false;

    bool is_leaf() const { return op == Op::kState || op == Op::kInput || op == Op::kTime; }
    bool is_switch() const { return op == Op::kSwitch || op == Op::kMax || op == Op::kAbs; }
    bool operator<(const Node& other) const {
      return std::tie(op, a, b, c, constant, terms, tie, open) <
             std::tie(other.op, other.a, other.b, other.c, other.constant, other.terms, other.tie, other.open);
    }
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
  /// An open power, if the base is no number and the exponent may be a positive fraction.
  Expr power(Expr base, Expr exponent);
  /// max(base, 0)^exponent.
  Expr power_from_zero(Expr base, Expr exponent);
  /// Any operation but the leaves and `kLinear`.
  Expr apply(Op op, Expr a, Expr b = -1, Expr c = -1) { return make({.op = op, .a = a, .b = b, .c = c}); }
  /// `first` where the condition is positive, and `second` where it is negative.
  Expr choose(Expr condition, Expr first, Expr second, Tie tie) {
    return make({.op = Op::kSwitch, .a = first, .b = second, .c = condition, .tie = tie});
  }

  std::optional<Rational> value(Expr e) const;
  /// An operation within e that is undefined on its constant operands, such as 1/0; or -1.
  Expr undefined_part(Expr e) const { return undefined_parts_[e]; }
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
  /// Any node but a leaf, simplified.
  Expr make(Node node);
  Expr intern(Node node);
  Expr smooth_power(Expr base, Expr exponent);
  Expr whole_power(Expr base, const mpz_class& exponent);

  std::map<Node, Expr> known_;
  std::vector<const Node*> nodes_;
  std::vector<bool> partial_;  ///< undefined for some values of its leaves
  std::vector<Expr> undefined_parts_;
  std::size_t operations_ = 0;
};

}  // namespace pavior
