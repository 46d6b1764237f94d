#include "server/model/compile/exact_paths.h"

#include <array>

namespace pavior {
namespace {

using PathValue = ExactPath::Value;

/// A longer fraction counts as unknown, so that high powers of a long table stay cheap.
constexpr std::size_t kLongestExactBits = 4096;

PathValue value_at(const PathValue& value, const Rational& time) {
  return value ? PathValue(Affine{value->at(time)}) : std::nullopt;
}

/// Leaves out a breakpoint at which nothing changes.
void extend(ExactPath& path, const Rational& start, const PathValue& at_start, const PathValue& after) {
  if (!path.spans.empty() && path.spans.back().after == after && value_at(after, start) == at_start) return;
  path.spans.push_back({start, at_start, after});
}

ExactPath unbroken_path(const Rational& t0, const PathValue& value) { return {{{t0, value_at(value, t0), value}}}; }

/// Applies a rule to the values of several paths, time by time.
template <class Rule, class... Paths>
ExactPath pointwise(const Rule& rule, const Paths&... operands) {
  constexpr std::size_t kCount = sizeof...(Paths);
  const std::array<const ExactPath*, kCount> paths{&operands...};
  const auto checked = [&](const std::array<PathValue, kCount>& values) {
    const PathValue result = std::apply(rule, values);
    return result && bits_of(result->offset) + bits_of(result->slope) <= kLongestExactBits ? result : std::nullopt;
  };
  std::array<std::size_t, kCount> next{};
  ExactPath result;
  for (;;) {
    const Rational* time = nullptr;
    for (std::size_t k = 0; k < kCount; ++k) {
      if (next[k] < paths[k]->spans.size() && (time == nullptr || paths[k]->spans[next[k]].start < *time))
        time = &paths[k]->spans[next[k]].start;
    }
    if (time == nullptr) return result;
    std::array<PathValue, kCount> at_start, after;
    for (std::size_t k = 0; k < kCount; ++k) {
      const bool begins = next[k] < paths[k]->spans.size() && paths[k]->spans[next[k]].start == *time;
      const ExactPath::Span& span = paths[k]->spans[begins ? next[k]++ : next[k] - 1];
      at_start[k] = begins ? span.at_start : value_at(span.after, *time);
      after[k] = span.after;
    }
    extend(result, *time, checked(at_start), checked(after));
  }
}

ExactPath path_sign(const ExactPath& path) {
  const auto sign = [](const PathValue& value) { return value ? PathValue(Affine{sgn(value->offset)}) : std::nullopt; };
  ExactPath result;
  for (std::size_t i = 0; i < path.spans.size(); ++i) {
    const auto& [start, at_start, after] = path.spans[i];
    if (!after || after->slope == 0) {
      extend(result, start, sign(at_start), sign(after));
      continue;
    }
    const Rational root = -after->offset / after->slope;
    const int beyond = sgn(after->slope);
    extend(result, start, sign(at_start), Affine{root > start ? -beyond : beyond});
    if (root > start && (i + 1 == path.spans.size() || root < path.spans[i + 1].start))
      extend(result, root, Affine{0}, Affine{beyond});
  }
  return result;
}

bool is_level(const PathValue& value) { return value && value->slope == 0; }
bool vanishes(const PathValue& value) { return is_level(value) && value->offset == 0; }

PathValue plus_multiple(const PathValue& a, const Rational& weight, const PathValue& b) {
  if (weight == 0) return a;
  return a && b ? PathValue(Affine{a->offset + weight * b->offset, a->slope + weight * b->slope}) : std::nullopt;
}

PathValue path_product(const PathValue& a, const PathValue& b) {
  if (vanishes(a) || vanishes(b)) return Affine{0};
  if (is_level(a)) return plus_multiple(Affine{0}, a->offset, b);
  return is_level(b) ? plus_multiple(Affine{0}, b->offset, a) : std::nullopt;
}

PathValue path_quotient(const PathValue& a, const PathValue& b) {
  if (vanishes(b)) return std::nullopt;
  return path_product(a, is_level(b) ? PathValue(Affine{1 / b->offset}) : std::nullopt);
}

PathValue path_choice(Tie tie, const PathValue& a, const PathValue& b, const PathValue& sign) {
  if (!sign) return std::nullopt;
  const Rational share = share_of_first(sign->offset, tie);
  return plus_multiple(plus_multiple(Affine{0}, share, a), 1 - share, b);
}

}  // namespace

ExactPath ExactPaths::sign_of(Expr e) {
  const Graph& graph = model_.graph;
  for (std::vector<Expr> open{e}; !open.empty();) {
    const Expr node = open.back();
    const std::size_t waiting = open.size();
    std::ranges::copy_if(graph.operands(node), std::back_inserter(open), [&](Expr x) { return !known_.contains(x); });
    if (open.size() > waiting) continue;
    open.pop_back();
    if (!known_.contains(node)) known_[node] = graph[node].is_leaf() ? leaf(graph[node]) : operation(graph[node]);
  }
  return path_sign(known_.at(e));
}

ExactPath ExactPaths::leaf(const Graph::Node& node) const {
  const Rational& t0 = model_.t0;
  if (node.op == Op::kTime) return unbroken_path(t0, Affine{0, 1});
  const Schedule* schedule = model_.schedule_of(node);
  if (schedule == nullptr || schedule->exact.empty()) return unbroken_path(t0, std::nullopt);
  const auto value = [&](std::size_t i) {
    return schedule->exact[i] ? PathValue(Affine{*schedule->exact[i]}) : std::nullopt;
  };
  ExactPath path;
  const auto add = [&](const Rational& time) {
    extend(path, time, value(schedule->index_at(time)), value(schedule->index_after(time)));
  };
  add(t0);
  std::for_each(std::ranges::upper_bound(schedule->times, t0), schedule->times.end(), add);
  return path;
}

ExactPath ExactPaths::operation(const Graph::Node& node) const {
  if (node.op == Op::kLinear) {
    ExactPath sum = unbroken_path(model_.t0, Affine{node.constant});
    for (const auto& term : node.terms) {
      sum = pointwise([&](const PathValue& x, const PathValue& y) { return plus_multiple(x, term.second, y); }, sum,
                      known_.at(term.first));
    }
    return sum;
  }
  const ExactPath& a = known_.at(node.a);
  switch (node.op) {
    case Op::kMul: return pointwise(path_product, a, known_.at(node.b));
    case Op::kSquare: return pointwise(path_product, a, a);
    case Op::kDiv: return pointwise(path_quotient, a, known_.at(node.b));
    case Op::kPower:
      // A power of zero is zero wherever it is defined.
      return pointwise([](const PathValue& base, const PathValue& smooth) { return vanishes(base) ? base : smooth; }, a,
                       known_.at(node.c));
    case Op::kPick:
    case Op::kSwitch:
    case Op::kMax:
    case Op::kAbs:
      return pointwise([&](const auto&... values) { return path_choice(node.tie, values...); }, a, known_.at(node.b),
                       path_sign(known_.at(node.c)));
    default: break;
  }
  const auto function = [&](const PathValue& x) {
    const std::optional<Rational> y = is_level(x) ? exact_value(node.op, x->offset) : std::nullopt;
    return y ? PathValue(Affine{*y}) : std::nullopt;
  };
  return pointwise(function, a);
}

}  // namespace pavior
