#include "server/model/expression/scope.h"

#include <fmt/core.h>

#include "server/model/limits.h"

namespace pavior {
namespace {

using Kind = Item::Kind;

const std::map<std::string, Op, std::less<>>& elementary_functions() {
  static const std::map<std::string, Op, std::less<>> kFunctions{
      {"exp", Op::kExp}, {"log", Op::kLog},   {"sqrt", Op::kSqrt}, {"sin", Op::kSin},   {"cos", Op::kCos},
      {"tan", Op::kTan}, {"sinh", Op::kSinh}, {"cosh", Op::kCosh}, {"tanh", Op::kTanh}, {"atan", Op::kAtan}};
  return kFunctions;
}

std::vector<std::string> function_names() {
  std::vector<std::string> names{"log10", "abs", "sign", "min", "max", "piecewise"};
  for (const auto& function : elementary_functions()) names.push_back(function.first);
  return names;
}

bool is_function(std::string_view name) {
  static const std::vector<std::string> kNames = function_names();
  return std::ranges::find(kNames, name) != kNames.end();
}

const char* why_undefined(Op op) {
  return op == Op::kDiv    ? "division by zero"
         : op == Op::kSqrt ? "the square root of a negative number"
                           : "the logarithm, or a fractional power, of a number that is not positive";
}

}  // namespace

void Scope::declare(const std::string& name, const Place& place, std::string_view role, Expr value) {
  add(name, {place, role, value});
}

void Scope::define(const std::string& name, const Place& place, std::string_view role, Formula formula) {
  add(name, {place, role, -1, std::move(formula)});
}

void Scope::add(const std::string& name, Entry&& entry) {
  const Place place = entry.place;
  if (!is_name(name)) {
    throw InputError(place, in_quotes(name) + " is not a name: use letters, digits and '_', and begin with a letter");
  }
  if (name == "t" || name == "pi" || is_function(name)) {
    throw InputError(place, in_quotes(name) + " has a fixed meaning in equations; choose another name");
  }
  if (entries_.size() >= limits::kNames)
    throw InputError(place, fmt::format("a job may have at most {} names", limits::kNames));
  const auto [found, fresh] = entries_.try_emplace(name, std::move(entry));
  if (!fresh) {
    const int line = found->second.place.line;
    throw InputError(place, fmt::format("{} is already {}{}", in_quotes(name), found->second.role,
                                        line > 0 ? fmt::format(" (line {})", line) : ""));
  }
  in_order_.push_back(found);
}

void Scope::resolve() {
  for (const auto entry : in_order_) resolve(entry);
}

// With its own stack, since a chain of definitions may be thousands long.
void Scope::resolve(Entries::iterator root) {
  std::vector<std::pair<Entries::iterator, std::size_t>> path;
  if (root->second.value < 0) path.emplace_back(root, 0);
  while (!path.empty()) {
    Entry& entry = path.back().first->second;
    entry.in_progress = true;
    if (path.back().second == entry.formula.items.size()) {
      entry.value = evaluate(entry.formula);
      path.pop_back();
      continue;
    }
    const Item& item = entry.formula.items[path.back().second++];
    const auto used = item.kind == Kind::kName ? entries_.find(entry.formula.word(item)) : entries_.end();
    if (used == entries_.end() || used->second.value >= 0) continue;
    if (used->second.in_progress) {
      std::string circle;
      auto step = std::ranges::find_if(path, [&](const auto& s) { return s.first == used; });
      for (; step != path.end() && circle.size() < 200; ++step) circle += step->first->first + " -> ";
      throw InputError(entry.formula.place_of(item),
                       "circular definition: " + circle + (step == path.end() ? used->first : "..."));
    }
    path.emplace_back(used, 0);
  }
}

Expr Scope::evaluate(const Formula& formula) {
  std::vector<Expr> stack;
  std::vector<bool> is_condition;
  std::map<Expr, const Item*> undefined_at;
  for (const Item& item : formula.items) {
    try {
      const std::size_t first = stack.size() - item.operands;
      const bool piecewise = item.kind == Kind::kCall && formula.word(item) == "piecewise";
      for (int i = 0; i < item.operands; ++i) {
        if (is_condition[first + i] == (piecewise && i % 2 == 0 && i + 1 < item.operands) &&
            (!piecewise || (item.operands % 2 == 1 && item.operands > 1)))
          continue;
        throw GraphError(
            "conditions belong in piecewise(condition, value, ..., value otherwise), as in piecewise(t < 2, 1, 0)");
      }
      const Expr result = operate(formula, item, std::span(stack).subspan(first));
      undefined_at.try_emplace(graph_.undefined_part(result), &item);
      stack.resize(first);
      is_condition.resize(first);
      stack.push_back(result);
      is_condition.push_back(item.kind == Kind::kLess || item.kind == Kind::kGreater);
    } catch (const GraphError& error) {
      throw InputError(formula.place_of(item), error.what());
    }
  }
  // Only now is it known whether the result needs such a constant.
  if (const Expr part = graph_.undefined_part(stack.back()); part >= 0)
    throw InputError(formula.place_of(*undefined_at.at(part)), why_undefined(graph_[part].op));
  return stack.back();
}

Expr Scope::operate(const Formula& formula, const Item& item, std::span<const Expr> operands) {
  switch (item.kind) {
    case Kind::kNumber: return graph_.number(parse_decimal(formula.word(item), formula.place_of(item)));
    case Kind::kName: return look_up(formula, item);
    case Kind::kPrimed:
      if (const auto found = derivatives_.find(formula.word(item)); found != derivatives_.end()) return found->second;
      throw GraphError(in_quotes(formula.word(item)) + " is not a state, so it has no derivative here");
    case Kind::kCall: return call(formula, item, operands);
    case Kind::kNegate: return graph_.scale(operands[0], -1);
    case Kind::kMultiply: return graph_.multiply(operands[0], operands[1]);
    case Kind::kDivide: return graph_.divide(operands[0], operands[1]);
    case Kind::kPower: return graph_.power(operands[0], operands[1]);
    case Kind::kLess:
    case Kind::kGreater: {
      const int larger = item.kind == Kind::kLess ? 1 : 0;
      const Expr excess = graph_.subtract(operands[larger], operands[1 - larger]), one = graph_.number(1);
      return graph_.choose(excess, one, graph_.number(0), item.length == 2 ? Tie::kFirst : Tie::kSecond);
    }
    case Kind::kSum: break;
  }
  std::vector<std::pair<Expr, Rational>> terms;
  for (const Expr operand : operands) terms.emplace_back(operand, 1);
  return graph_.linear(0, terms);
}

Expr Scope::look_up(const Formula& formula, const Item& item) {
  const std::string_view name = formula.word(item);
  if (name == "t") return graph_.time();
  if (name == "pi") return pi_;
  if (const auto found = entries_.find(name); found != entries_.end()) return found->second.value;
  if (is_function(name)) throw GraphError(fmt::format("'{0}' is a function: write {0}(...)", name));
  std::vector<std::string> names;
  for (const auto& entry : entries_) names.push_back(entry.first);
  throw GraphError("unknown name " + in_quotes(name) + suggestion(name, names));
}

Expr Scope::call(const Formula& formula, const Item& item, std::span<const Expr> arguments) {
  const std::string_view name = formula.word(item);
  if (entries_.contains(name)) throw GraphError(in_quotes(name) + " is not a function; a product needs '*'");
  if (name == "ln") throw GraphError("unknown function 'ln'; the natural logarithm is 'log'");
  if (!is_function(name)) throw GraphError("unknown function " + in_quotes(name) + suggestion(name, function_names()));
  if (name == "min" || name == "max" || name == "piecewise") return choose(name, arguments);
  if (arguments.size() != 1) throw GraphError(in_quotes(name) + " takes one argument");
  const Expr x = arguments[0], one = graph_.number(1);
  if (name == "abs") return graph_.apply(Op::kAbs, x, graph_.scale(x, -1), x);
  if (name == "sign") return graph_.choose(x, one, graph_.number(-1), Tie::kMean);
  if (name == "sqrt") return graph_.power(x, graph_.number(Rational(1, 2)));
  if (name != "log10") return graph_.apply(elementary_functions().find(name)->second, x);
  const Expr log = graph_.apply(Op::kLog, arguments[0]);
  return graph_.multiply(log, graph_.divide(one, graph_.apply(Op::kLog, graph_.number(10))));
}

Expr Scope::choose(std::string_view name, std::span<const Expr> arguments) {
  if (arguments.size() < 2) throw GraphError(in_quotes(name) + " takes two or more arguments");
  Expr result = arguments.back();
  if (name == "piecewise") {
    for (std::size_t i = arguments.size() - 1; i > 0; i -= 2) {
      const Graph::Node& holds = graph_[arguments[i - 2]];
      result = holds.op == Op::kSwitch            ? graph_.choose(holds.c, arguments[i - 1], result, holds.tie)
               : graph_.is_zero(arguments[i - 2]) ? result
                                                  : arguments[i - 1];
    }
    return result;
  }
  const int sign = name == "max" ? 1 : -1;
  result = graph_.scale(result, sign);
  for (const Expr argument : arguments.first(arguments.size() - 1)) {
    const Expr other = graph_.scale(argument, sign);
    result = graph_.apply(Op::kMax, result, other, graph_.subtract(result, other));
  }
  return graph_.scale(result, sign);
}

}  // namespace pavior
