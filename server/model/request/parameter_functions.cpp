#include "server/model/request/parameter_functions.h"

#include <fmt/core.h>

#include <limits>

#include "server/model/compile/timeline.h"
#include "server/model/request/problem.h"

namespace pavior {
namespace {

constexpr int kMostConstraints = 1000;
constexpr int kMostDerived = 32;

/// An expression may name the derived values that stand before it.
v1::Text expanded(v1::Text text, std::span<const v1::Quantity> derived) {
  const Formula formula = parse_expression(text.text(), place_of(text));
  std::vector<Item> names;
  std::ranges::copy_if(formula.items, std::back_inserter(names), [](auto& i) { return i.kind == Item::Kind::kName; });
  std::ranges::sort(names, std::greater{}, &Item::offset);
  for (const Item& item : names) {
    const auto known = std::ranges::find(derived, formula.word(item), [](auto& q) { return q.name().text(); });
    if (known == derived.end()) continue;
    text.mutable_text()->replace(item.offset, item.length, "(" + known->expression().text() + ")");
    text.mutable_place()->set_column(0);
    parse_expression(text.text(), place_of(text));  // refuses one that has grown too long
  }
  return text;
}

std::vector<v1::Quantity> expanded_derived(const v1::Job& job) {
  if (job.derived_size() > kMostDerived)
    throw InputError({job.file()}, fmt::format("a job may have at most {} derived values", kMostDerived));
  std::vector<v1::Quantity> all;
  for (v1::Quantity q : job.derived()) {
    const auto bears_name = [&](const v1::Quantity& other) { return other.name().text() == q.name().text(); };
    const std::string name = in_quotes(q.name().text());
    if (!is_name(q.name().text()) || q.name().text().size() > 100)
      throw InputError(place_of(q.name()), name + " is not a short name: use letters, digits and '_'");
    if (std::ranges::any_of(job.parameters(), bears_name) || std::ranges::any_of(all, bears_name))
      throw InputError(place_of(q.name()), name + " has a range already; choose another name");
    if (!q.has_expression())
      throw InputError(place_of(q.name()), R"(a derived value is an expression in quotes, such as "log(2)/k")");
    *q.mutable_expression() = expanded(q.expression(), all);
    all.push_back(std::move(q));
  }
  return all;
}

Expr constant_in_time(const v1::Text& text, std::string_view what, const Predictors& predictors, Model& model) {
  const Expr value = model.evaluate(text);
  const auto varies = [&](Expr e) {
    const Graph::Node& node = model.graph[e];
    return node.op == Op::kState || node.op == Op::kTime ||
           (node.op == Op::kInput && std::ranges::count(model.schedules, node.a, &Schedule::input) > 0);
  };
  if (std::ranges::any_of(model.graph.reachable({&value, 1}), varies) ||
      !predictors.used_by(model, {&value, 1}).empty()) {
    throw InputError(
        place_of(text),
        fmt::format("{} may depend on parameters and constants, but not on a state, a predictor or time", what));
  }
  return value;
}

struct ComparisonSign {
  std::size_t begin, end;  ///< of its sign
  bool greater, strict;
};

/// The cuts at the signs would tear such a word from its comparisons, and 0 and 1 pass for conditions.
void refuse_connectives(const v1::Text& side) {
  const Item::Kind outermost = parse_expression(side.text(), place_of(side)).items.back().kind;
  if (outermost == Item::Kind::kAnd || outermost == Item::Kind::kOr || outermost == Item::Kind::kNot) {
    throw InputError(
        place_of(side),
        R"(a constraint takes no 'and', 'or' or 'not': list those that must all hold, as ["a < 1", "0 < b"])");
  }
}

/// Those outside all brackets.
std::vector<ComparisonSign> comparisons_in(const v1::Text& constraint) {
  const std::string& text = constraint.text();
  std::vector<ComparisonSign> found;
  int depth = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    depth += text[at] == '(' ? 1 : text[at] == ')' ? -1 : 0;
    if (depth != 0) continue;
    if (text[at] == '=') {
      throw InputError(place_of(constraint).part(at, 1),
                       "a constraint compares with <, <=, > or >=; to tie a parameter to others, define it instead");
    }
    if (text[at] != '<' && text[at] != '>') continue;
    const bool strict = text[at + 1] != '=';
    found.push_back({at, at + (strict ? 1 : 2), text[at] == '>', strict});
    at = found.back().end - 1;
  }
  if (found.empty())
    throw InputError(place_of(constraint), R"(a constraint compares two expressions, as in "a < 2*b")");
  return found;
}

}  // namespace

Observation Inequality::observation(int output) const {
  return {output, {0, kInfinity}, {strict ? std::numeric_limits<double>::min() : 0, kInfinity}};
}

std::vector<Inequality> read_constraints(const v1::Job& job, const Predictors& predictors, Model& model) {
  if (job.constraints_size() > kMostConstraints)
    throw InputError({job.file()}, fmt::format("a job may have at most {} constraints", kMostConstraints));
  const std::vector<v1::Quantity> derived = expanded_derived(job);
  std::vector<Inequality> all;
  for (int c = 0; c < job.constraints_size(); ++c) {
    const v1::Text& constraint = job.constraints(c);
    const auto side = [&](std::size_t begin, std::size_t end) {
      v1::Text text;
      text.set_text(constraint.text().substr(begin, end - begin));
      place_of(constraint).part(begin, end - begin).to(*text.mutable_place());
      refuse_connectives(text);
      return constant_in_time(expanded(text, derived), "a constraint", predictors, model);
    };
    const std::vector<ComparisonSign> signs = comparisons_in(constraint);
    Expr left = side(0, signs[0].begin);
    for (std::size_t i = 0; i < signs.size(); ++i) {
      const Expr right = side(signs[i].end, i + 1 < signs.size() ? signs[i + 1].begin : constraint.text().size());
      const int sign = signs[i].greater ? 1 : -1;
      all.push_back({model.graph.linear(0, {{left, sign}, {right, -sign}}), signs[i].strict, c});
      left = right;
    }
  }
  return all;
}

std::vector<Expr> read_derived(const v1::Job& job, const Predictors& predictors, Model& model) {
  std::vector<Expr> values;
  for (const v1::Quantity& q : expanded_derived(job))
    values.push_back(constant_in_time(q.expression(), "a derived value", predictors, model));
  return values;
}

// An input without a name is the experiment's own, unless it stands for a number such as pi.
void require_same_derived(const v1::Job& job, const Model& one, std::span<const Expr> of_one, const Model& other,
                          std::span<const Expr> of_other) {
  Graph both;
  std::map<std::tuple<std::string, double, const Input*>, int> inputs;
  const auto copied = [&](const Model& model, std::span<const Expr> values) {
    return both.copy(model.graph, values, [&](const Graph::Node& leaf) {
      const Input& input = model.inputs[leaf.a];
      const bool shared = !input.name.empty() || input.kind == Input::Kind::kNarrow;
      return both.input(
          inputs.try_emplace({input.name, input.range.lo, shared ? nullptr : &input}, inputs.size()).first->second);
    });
  };
  const std::vector<Expr> first = copied(one, of_one), second = copied(other, of_other);
  for (int k = 0; k < std::ssize(first); ++k) {
    if (first[k] == second[k]) continue;
    throw InputError(place_of(job.derived(k).expression()),
                     "this value differs between the experiments; write it with the numbers of one of them");
  }
}

System system_of_values(const Model& model, std::span<const Expr> values, std::span<const int> searched) {
  Model bare;
  bare.file = model.file;
  bare.inputs = model.inputs;
  // A parameter that no measurement depends on may be anywhere in its prior.
  for (int i = 0; i < std::ssize(bare.inputs); ++i) {
    if (bare.inputs[i].kind == Input::Kind::kParameter && std::ranges::count(searched, i) == 0)
      bare.inputs[i].kind = Input::Kind::kUncertain;
  }
  std::vector<Expr> roots =
      bare.graph.copy(model.graph, values, [&](const Graph::Node& leaf) { return bare.graph.input(leaf.a); });
  for (const int input : searched) roots.push_back(bare.graph.input(input));
  Compiled compiled = compile(bare, roots);
  Timeline timeline(compiled, bare.t0);
  for (int i = 0; i < std::ssize(values); ++i) timeline.observe(bare.t0, unbounded_observation(i));
  return std::move(compiled.system);
}

}  // namespace pavior
