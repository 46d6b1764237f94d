#include "kernels/tape/layout.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "kernels/tape/monomials.h"

namespace pavior {
namespace {

bool is_leaf(Op op) { return op == Op::kState || op == Op::kInput || op == Op::kTime; }
bool is_choice(Op op) { return op >= Op::kPick && op <= Op::kAbs; }
bool is_switch(Op op) { return (is_choice(op) && op != Op::kPick) || op == Op::kPower; }
bool is_elementary(Op op) { return op >= Op::kExp && op <= Op::kAtan; }

std::vector<int> operands(const Tape::Instruction& instruction) {
  std::vector<int> nodes;
  if (is_leaf(instruction.op)) return nodes;
  for (const int node : {instruction.a, instruction.b, instruction.c}) {
    if (node >= 0) nodes.push_back(node);
  }
  for (const Tape::Term& term : instruction.terms) nodes.push_back(term.node);
  return nodes;
}

// Every member of [lo, hi] is within hi - lo of lo, and the next double covers the rounding of that difference.
Constant constant(Bounds b) { return {b, b.lo, b.lo == b.hi ? 0 : std::nextafter(b.hi - b.lo, kInfinity)}; }

/// How a node can depend on time and on the variables.
struct Dependence {
  int time_degree = 0;
  int degree = 0;
  std::uint64_t variables = 0;
  bool on_states = false;
};

class Builder {
 public:
  Builder(const Tape& tape, Expansion expansion) : tape_(tape), expansion_(expansion) {
    layout_.states = tape.states;
    layout_.order = expansion.order;
    layout_.node_of.assign(tape.nodes.size(), -1);
  }

  Layout build(const Wanted& wanted) && {
    std::vector<bool> needed(tape_.nodes.size());
    if (wanted.results) layout_.results = tape_.results;
    std::ranges::copy_if(tape_.partials, std::back_inserter(layout_.partials),
                         [&](const Partial& p) { return p.column < wanted.columns; });
    for (const int node : layout_.results) needed[node] = true;
    for (const int node : wanted.nodes) needed[node] = true;
    for (const Partial& partial : layout_.partials) needed[partial.node] = true;
    for (int i = static_cast<int>(needed.size()) - 1; i >= 0; --i) {
      if (!needed[i]) continue;
      for (const int operand : operands(tape_.nodes[i])) needed[operand] = true;
      layout_.reads_states |= tape_.nodes[i].op == Op::kState;
      layout_.reads_time |= tape_.nodes[i].op == Op::kTime;
      layout_.switches |= is_switch(tape_.nodes[i].op);
    }
    for (int i = 0; i < static_cast<int>(needed.size()); ++i) {
      if (needed[i] || i < tape_.states) add(i);
    }
    assign_storage();
    for (int& node : layout_.results) node = layout_.node_of[node];
    for (Partial& partial : layout_.partials) {
      partial.node = layout_.node_of[partial.node];
      layout_.nodes[partial.node].measured = true;
    }
    for (const int node : wanted.nodes) layout_.nodes[layout_.node_of[node]].measured = true;
    return std::move(layout_);
  }

 private:
  Dependence dependence(const Tape::Instruction& instruction) const {
    const std::uint64_t all = expansion_.variables == 0 ? 0 : ~0ULL >> (64 - expansion_.variables);
    if (instruction.op == Op::kState) return {expansion_.order, expansion_.degree, all, true};
    if (instruction.op == Op::kTime) return {1, 0, 0, false};
    if (instruction.op == Op::kInput) {
      if (instruction.a >= expansion_.variables) return {};
      return {0, 1, expansion_.turned ? all : 1ULL << instruction.a, false};
    }
    std::vector<int> factors = operands(instruction);
    if (is_choice(instruction.op)) factors.pop_back();
    if (instruction.op == Op::kSquare) factors.push_back(instruction.a);
    const bool sum = instruction.op == Op::kLinear || is_choice(instruction.op);
    Dependence d;
    for (const int node : factors) {
      const Dependence& operand = dependences_[layout_.node_of[node]];
      d.time_degree = sum ? std::max(d.time_degree, operand.time_degree) : d.time_degree + operand.time_degree;
      d.degree = sum ? std::max(d.degree, operand.degree) : d.degree + operand.degree;
      d.variables |= operand.variables;
      d.on_states |= operand.on_states;
    }
    const bool polynomial = sum || instruction.op == Op::kMul || instruction.op == Op::kSquare;
    if (d.time_degree > 0) d.time_degree = polynomial ? std::min(d.time_degree, expansion_.order) : expansion_.order;
    if (d.degree > 0) d.degree = polynomial ? std::min(d.degree, expansion_.degree) : expansion_.degree;
    return d;
  }

  Shape shape(const Dependence& d) {
    const int size = monomial_count(expansion_.variables, d.degree);
    const auto [place, fresh] = supports_.try_emplace({d.degree, d.variables});
    if (fresh) {
      place->second.first = static_cast<int>(layout_.support.size());
      std::vector<int> powers(expansion_.variables);
      for (int m = 0; m < size; ++m) {
        monomial_powers(m, expansion_.variables, powers.data());
        bool possible = true;
        for (int v = 0; v < expansion_.variables; ++v) possible &= powers[v] == 0 || (d.variables >> v & 1) != 0;
        if (possible) layout_.support.push_back(m);
      }
      place->second.second = static_cast<int>(layout_.support.size()) - place->second.first;
    }
    const int orders = std::min(d.time_degree + 1, expansion_.order);
    return {
        0, orders, d.degree, size, expansion_.keep_all_orders ? size : 0, place->second.first, place->second.second};
  }

  /// A sum, or a product with a factor that is constant in time, reads only the newest order of its operands.
  void assign_storage() {
    const auto keep = [&](int node) { layout_.nodes[node].shape.stride = layout_.nodes[node].shape.size; };
    const auto varies = [&](int node) { return layout_.nodes[node].shape.orders > 1; };
    for (int i = 0; i < std::ssize(layout_.nodes); ++i) {
      const Node& node = layout_.nodes[i];
      if (node.op != Op::kLinear && node.op != Op::kMul) keep(i);
      if (is_leaf(node.op) || node.op == Op::kLinear || (node.op == Op::kMul && !(varies(node.a) && varies(node.b))))
        continue;
      keep(node.a);
      if (node.b >= 0) keep(node.b);
      if (node.c >= 0) keep(node.c);
    }
    for (Node& node : layout_.nodes) {
      node.shape.offset =
          take(node.shape.size + node.shape.stride * (node.shape.orders - (node.op == Op::kState ? 0 : 1)));
    }
    for (Term& term : layout_.terms) term.shape = layout_.nodes[term.node].shape;
  }

  int take(int count) { return std::exchange(layout_.storage, layout_.storage + count); }
  int take_norms() {
    return std::exchange(layout_.norm_storage, layout_.norm_storage + expansion_.order + expansion_.degree + 8);
  }

  void add_terms(const Tape::Instruction& instruction, Node& node) {
    node.first_term = static_cast<int>(layout_.terms.size());
    node.terms = static_cast<int>(instruction.terms.size());
    for (const Tape::Term& term : instruction.terms) {
      const int operand = layout_.node_of[term.node];
      layout_.terms.push_back({operand, layout_.nodes[operand].shape, constant(term.weight)});
    }
    // Longest first, so that the first term can overwrite the sum.
    std::stable_sort(layout_.terms.begin() + node.first_term, layout_.terms.end(),
                     [](const Term& x, const Term& y) { return x.shape.size > y.shape.size; });
  }

  void link_operands(Node& node) {
    for (int* operand : {&node.a, &node.b, &node.c}) {
      if (*operand < 0) continue;
      *operand = layout_.node_of[*operand];
      layout_.nodes[*operand].measured = true;
    }
    if (node.op == Op::kMul) {
      // A product runs over the monomials of its first factor.
      if (layout_.nodes[node.b].shape.supports < layout_.nodes[node.a].shape.supports) std::swap(node.a, node.b);
      layout_.nonlinear |= dependences_[node.a].on_states && dependences_[node.b].on_states;
    } else if (node.op != Op::kLinear) {
      layout_.nonlinear |= dependences_[node.op == Op::kDiv ? node.b : node.a].on_states;
    }
  }

  bool is_linear_with_constant_factors(const Node& node) const {
    const auto is_constant = [&](int operand) { return layout_.nodes[operand].shape.orders == 1; };
    if (node.op == Op::kMul) return is_constant(node.a) || is_constant(node.b);
    return node.op == Op::kDiv ? is_constant(node.b) : node.op == Op::kLinear || node.op == Op::kState;
  }

  double operations(const Node& node) const {
    const double coefficients = node.shape.orders * node.shape.size;
    if (node.op == Op::kLinear || node.op == Op::kPower || is_leaf(node.op)) return coefficients * (node.terms + 1);
    const Shape& first = node.op == Op::kMul ? layout_.nodes[node.a].shape : node.shape;
    const double pairs =
        std::min(first.supports * node.shape.size, monomial_count(2 * expansion_.variables, expansion_.degree));
    return pairs * node.shape.orders * (first.orders + 1) / 2 + coefficients + (is_elementary(node.op) ? 200 : 0);
  }

  void add(int index) {
    const Tape::Instruction& instruction = tape_.nodes[index];
    const Dependence d = dependence(instruction);
    Node node{};
    node.op = instruction.op;
    node.a = instruction.a;
    node.b = instruction.b;
    node.c = instruction.c;
    node.constant = constant(instruction.constant);
    node.shape = shape(d);
    node.norms = take_norms();
    node.measured = node.op != Op::kLinear && node.op != Op::kMul;
    node.on_states = d.on_states;
    if (!is_leaf(node.op)) link_operands(node);
    layout_.convolves_states |= d.on_states && !is_linear_with_constant_factors(node);
    add_terms(instruction, node);
    if (is_elementary(node.op)) {
      node.companion = take(node.shape.orders * node.shape.size);
      node.slope = take(node.shape.orders * node.shape.size);
      node.companion_norms = take_norms();
    }
    layout_.operations += operations(node);
    layout_.node_of[index] = static_cast<int>(layout_.nodes.size());
    layout_.nodes.push_back(node);
    dependences_.push_back(d);
  }

  const Tape& tape_;
  Expansion expansion_;
  Layout layout_;
  std::vector<Dependence> dependences_;
  std::map<std::pair<int, std::uint64_t>, std::pair<int, int>> supports_;
};

}  // namespace

Layout lay_out(const Tape& tape, const Wanted& wanted, Expansion expansion) {
  return Builder(tape, expansion).build(wanted);
}

std::vector<Smoothness> smoothness_of_results(const Tape& tape) {
  std::vector<Smoothness> nodes, results;
  for (const Tape::Instruction& instruction : tape.nodes) {
    Smoothness worst = instruction.op == Op::kSwitch ? Smoothness::kJumps
                       : is_switch(instruction.op)   ? Smoothness::kContinuous
                                                     : Smoothness::kSmooth;
    for (const int operand : operands(instruction)) worst = std::max(worst, nodes[operand]);
    nodes.push_back(worst);
  }
  for (const int node : tape.results) results.push_back(nodes[node]);
  return results;
}

}  // namespace pavior
