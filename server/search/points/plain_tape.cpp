#include "server/search/points/plain_tape.h"

#include <bit>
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

PlainTape::PlainTape(const Tape& tape, int copies)
    : tape_(tape), copies_(copies), width_(in_whole_pairs(copies)), values_(tape.nodes.size() * width_) {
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
    if (node.op == Op::kInput) {
      inputs_.push_back(i);
      continue;
    }
    (!varies[i] ? constant_ : in_results[i] ? for_results_ : for_partials_).push_back(step_of(i));
    reads_time_ = reads_time_ || node.op == Op::kTime;
    if (varies[i] && in_results[i])
      operations_ += node.op > Op::kDiv ? kOperationsOfFunction : 1 + static_cast<double>(node.terms.size());
  }
}

PlainTape::Step PlainTape::step_of(int node) {
  const auto& [op, a, b, c, constant, terms] = tape_.nodes[node];
  // An operand that the node does not have stands at the first one's place.
  const auto place = [first = std::max(a, 0), width = width_](int operand) {
    return (operand < 0 ? first : operand) * width;
  };
  const auto first_term = static_cast<int>(terms_.size());
  for (const Tape::Term& term : terms) terms_.push_back({place(term.node), middle(term.weight)});
  return {op, place(node), place(a), place(b), place(c), first_term, static_cast<int>(terms.size()), middle(constant)};
}

void PlainTape::set_inputs(std::span<const double> inputs) {
  for (const int i : inputs_)
    std::copy_n(&inputs[static_cast<std::size_t>(tape_.nodes[i].a) * copies_], copies_, row(i));
  run(constant_, 0);
}

void PlainTape::run(std::span<const Step> steps, double time) {
  double* const values = values_.data();
  const int width = width_;
  for (const Step& step : steps) {
    const double *a = values + step.a, *b = values + step.b;
    const auto each = [&](auto value) { set_pairs(values + step.w, width, value); };
    switch (step.op) {
      case Op::kTime: each([&](int) { return Pair{time, time}; }); break;
      case Op::kMul: each([&](int k) { return pair_at(a + k) * pair_at(b + k); }); break;
      case Op::kSquare: each([&](int k) { return pair_at(a + k) * pair_at(a + k); }); break;
      case Op::kDiv: each([&](int k) { return pair_at(a + k) / pair_at(b + k); }); break;
      case Op::kLinear:
        each([&, terms = std::span(terms_).subspan(step.first_term, step.terms)](int k) {
          Pair sum{step.constant, step.constant};
          for (const Term& term : terms) sum += term.weight * pair_at(values + term.place + k);
          return sum;
        });
        break;
      default: apply_function(step);
    }
  }
}

// Copies differ in one input each, so most often a function's operands are those of the first.
void PlainTape::apply_function(const Step& step) {
  double* const w = &values_[step.w];
  const double *a = &values_[step.a], *b = &values_[step.b], *c = &values_[step.c];
  for (int k = 0; k < copies_; ++k) {
    const auto as_first = [k](const double* x) {
      return std::bit_cast<std::uint64_t>(x[k]) == std::bit_cast<std::uint64_t>(x[0]);
    };
    const bool same = k > 0 && as_first(a) && as_first(b) && as_first(c);
    w[k] = same ? w[0] : plain_value(step.op, a[k], b[k], c[k]);
  }
}

}  // namespace pavior
