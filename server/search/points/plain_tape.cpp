#include "server/search/points/plain_tape.h"

#include <cmath>

#include "server/paving/box.h"
#include "server/search/points/plain_math.h"

namespace pavior {
namespace {

constexpr double kOperationsOfFunction = 30;

bool is_leaf(Op op) { return op == Op::kState || op == Op::kInput || op == Op::kTime; }

template <class Visit>
void for_operands(const Tape::Instruction& node, Visit visit) {
  if (is_leaf(node.op)) return;
  for (const int operand : {node.a, node.b, node.c}) {
    if (operand >= 0) visit(operand);
  }
  for (const Tape::Term& term : node.terms) visit(term.node);
}

std::vector<bool> needed_for(const Tape& tape, std::span<const int> roots) {
  std::vector<bool> needed(tape.nodes.size());
  for (const int root : roots) needed[root] = true;
  for (auto i = std::ssize(tape.nodes) - 1; i >= 0; --i) {
    if (needed[i]) for_operands(tape.nodes[i], [&](int operand) { needed[operand] = true; });
  }
  return needed;
}

// An approximate solution may dip just below zero where the true one rests there, so roots go on through zero.
double plain_value(Op op, double a, double b, double c) {
  switch (op) {
    case Op::kSqrt: return a < -1e-6 ? kNaN : std::sqrt(std::max(a, 0.0));
    case Op::kExp: return plain::exp(a);
    case Op::kLog: return plain::log(a);
    case Op::kSin: return plain::sin(a);
    case Op::kCos: return plain::cos(a);
    case Op::kTan: return plain::sin(a) / plain::cos(a);
    case Op::kSinh: return plain::sinh(a);
    case Op::kCosh: return plain::cosh(a);
    case Op::kTanh: return plain::tanh(a);
    case Op::kAtan: return plain::atan(a);
    case Op::kPower: return a > 0 ? c : a <= 0 && b > 0 ? 0 : kNaN;
    case Op::kPick:
    case Op::kSwitch:
    case Op::kMax:
    case Op::kAbs: return c > 0 ? a : c < 0 ? b : c == 0 ? (a + b) / 2 : kNaN;
    default: return kNaN;
  }
}

}  // namespace

PlainTape::PlainTape(const Tape& tape, int copies) : tape_(tape), copies_(copies), values_(tape.nodes.size() * copies) {
  std::vector<int> partials;
  for (const Partial& partial : tape.partials) {
    if (partial.column < tape.states) partials.push_back(partial.node);
  }
  const std::vector<bool> in_results = needed_for(tape, tape.results), in_partials = needed_for(tape, partials);
  std::vector<bool> varies(tape.nodes.size());
  for (int i = 0; i < std::ssize(tape.nodes); ++i) {
    const Tape::Instruction& node = tape.nodes[i];
    varies[i] = node.op == Op::kState || node.op == Op::kTime;
    for_operands(node, [&](int operand) { varies[i] = varies[i] || varies[operand]; });
    if (node.op == Op::kState || !(in_results[i] || in_partials[i])) continue;
    (!varies[i] ? constant_ : in_results[i] ? for_results_ : for_partials_).push_back(i);
    reads_time_ = reads_time_ || node.op == Op::kTime;
    if (varies[i] && in_results[i])
      operations_ += node.op > Op::kDiv ? kOperationsOfFunction : 1 + static_cast<double>(node.terms.size());
  }
}

void PlainTape::set_inputs(std::span<const double> inputs) {
  for (const int i : constant_) {
    const Tape::Instruction& node = tape_.nodes[i];
    if (node.op == Op::kInput) std::copy_n(&inputs[static_cast<std::size_t>(node.a) * copies_], copies_, row(i));
  }
  run(constant_, 0);
}

void PlainTape::run(std::span<const int> nodes, double time) {
  const int count = copies_;
  for (const int i : nodes) {
    const Tape::Instruction& node = tape_.nodes[i];
    if (node.op == Op::kInput) continue;
    double* w = row(i);
    const double *a = row(std::max(node.a, 0)), *b = row(std::max(node.b, 0)), *c = row(std::max(node.c, 0));
    const auto each = [&](auto value) {
      for (int k = 0; k < count; ++k) w[k] = value(k);
    };
    switch (node.op) {
      case Op::kTime: each([&](int) { return time; }); break;
      case Op::kMul: each([&](int k) { return a[k] * b[k]; }); break;
      case Op::kSquare: each([&](int k) { return a[k] * a[k]; }); break;
      case Op::kDiv: each([&](int k) { return a[k] / b[k]; }); break;
      case Op::kLinear:
        each([&](int) { return middle(node.constant); });
        for (const Tape::Term& term : node.terms)
          each([w, x = row(term.node), weight = middle(term.weight)](int k) { return w[k] + weight * x[k]; });
        break;
      default: each([&](int k) { return plain_value(node.op, a[k], b[k], c[k]); });
    }
  }
}

}  // namespace pavior
