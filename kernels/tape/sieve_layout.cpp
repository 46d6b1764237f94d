#include "kernels/tape/sieve_layout.h"

#include <cmath>
#include <numeric>

namespace pavior {
namespace {

constexpr double kOperationsOfNode = 8, kOperationsOfFunction = 150;

bool has_operands(Op op) { return op != Op::kState && op != Op::kInput && op != Op::kTime; }

int unit_of(Bounds weight) {
  return weight.lo == weight.hi && std::abs(weight.lo) == 1 ? static_cast<int>(weight.lo) : 0;
}

/// Rounded outward, in any rounding mode.
Bounds inverse_of(Bounds weight) {
  if (unit_of(weight) != 0) return weight;
  return {std::nextafter(1 / weight.hi, -kInfinity), std::nextafter(1 / weight.lo, kInfinity)};
}

/// A weight whose inverse is an ordinary number too.
bool is_regular(Bounds weight) {
  return std::min(std::abs(weight.lo), std::abs(weight.hi)) > 0x1p-1000 && std::max(-weight.lo, weight.hi) < 0x1p1000;
}

/// Those that depend on a state.
std::vector<bool> nodes_reading(const Tape& tape, bool time_too) {
  std::vector<bool> varies;
  for (const Tape::Instruction& node : tape.nodes) {
    bool any = node.op == Op::kState || (time_too && node.op == Op::kTime);
    for (const int operand : {node.a, node.b, node.c})
      any = any || (has_operands(node.op) && operand >= 0 && varies[operand]);
    for (const Tape::Term& term : node.terms) any = any || varies[term.node];
    varies.push_back(any);
  }
  return varies;
}

/// Which term of a quotient's denominator is its numerator, with a positive weight; or -1.
int saturating_term(const SieveLayout& layout, const SieveNode& quotient) {
  const SieveNode& sum = layout.nodes[quotient.b];
  for (int i = 0; sum.op == Op::kLinear && i < sum.terms; ++i) {
    const SieveTerm& term = layout.terms[sum.first_term + i];
    if (term.node == quotient.a && term.weight.lo > 0) return i;
  }
  return -1;
}

}  // namespace

SieveLayout lay_out_for_sieve(const Tape& tape) {
  const std::vector<bool> varies = nodes_reading(tape, true), reads_states = nodes_reading(tape, false);
  std::vector<int> order(tape.nodes.size()), place(tape.nodes.size());
  std::iota(order.begin(), order.end(), 0);
  const auto varying =
      std::stable_partition(order.begin() + tape.states, order.end(), [&](int i) { return !varies[i]; });
  SieveLayout layout;
  layout.states = tape.states;
  layout.first_varying = static_cast<int>(varying - order.begin());
  for (const int i : order) {
    const Tape::Instruction& from = tape.nodes[i];
    const auto moved = [&](int operand) { return operand < 0 || !has_operands(from.op) ? operand : place[operand]; };
    SieveNode node{from.op, moved(from.a), moved(from.b),  moved(from.c), static_cast<int>(layout.terms.size()),
                   0,       from.constant, reads_states[i]};
    for (const auto& [operand, weight] : from.terms) {
      if (weight.lo == 0 && weight.hi == 0) {
        layout.terms.push_back({place[operand], 0, weight, weight});
        continue;
      }
      if (!is_regular(weight)) node.constant = {-kInfinity, kInfinity};
      if (is_regular(weight)) layout.terms.push_back({place[operand], unit_of(weight), weight, inverse_of(weight)});
    }
    node.terms = static_cast<int>(layout.terms.size()) - node.first_term;
    if (node.op == Op::kDiv) node.c = saturating_term(layout, node);
    place[i] = static_cast<int>(layout.nodes.size());
    layout.nodes.push_back(node);
    const bool function = node.op > Op::kSqrt && node.op < Op::kPower;
    if (varies[i]) layout.operations += function ? kOperationsOfFunction : kOperationsOfNode * (1 + node.terms / 2.0);
  }
  for (const int result : tape.results) layout.results.push_back(place[result]);
  return layout;
}

}  // namespace pavior
