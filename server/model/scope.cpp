#include "server/model/scope.h"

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

}  // namespace

void Scope::declare(const std::string& name, const Place& place, std::string_view role, Expr value) {
  add(name, {place, role, value});
}

void Scope::define(const std::string& name, const Place& place, std::string_view role, Formula formula) {
  add(name, {place, role, -1, std::move(formula)});
}

void Scope::add(const std::string& name, Entry entry) {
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
  for (const Item& item : formula.items) {
    try {
      const Expr result = operate(formula, item, std::span(stack).last(item.operands));
      stack.resize(stack.size() - item.operands);
      stack.push_back(result);
    } catch (const GraphError& error) {
      throw InputError(formula.place_of(item), error.what());
    }
  }
  return stack.back();
}

Expr Scope::operate(const Formula& formula, const Item& item, std::span<const Expr> operands) {
  switch (item.kind) {
    case Kind::kNumber: return graph_.number(parse_decimal(formula.word(item), formula.place_of(item)));
    case Kind::kName: return look_up(formula, item);
    case Kind::kPrimed: throw GraphError("implicit equations are not supported: write each derivative as x' = ...");
    case Kind::kCall: return call(formula, item, operands);
    case Kind::kNegate: return graph_.scale(operands[0], -1);
    case Kind::kMultiply: return graph_.multiply(operands[0], operands[1]);
    case Kind::kDivide: return graph_.divide(operands[0], operands[1]);
    case Kind::kPower: return graph_.power(operands[0], operands[1]);
    case Kind::kLess:
    case Kind::kGreater: throw GraphError("conditions are not supported: the equations must be smooth");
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
  const auto function = elementary_functions().find(name);
  if (function == elementary_functions().end() && name != "log10") {
    throw GraphError(in_quotes(name) + " is not supported: the equations must be smooth");
  }
  if (arguments.size() != 1) throw GraphError(in_quotes(name) + " takes one argument");
  if (name != "log10") return graph_.apply(function->second, arguments[0]);
  const Expr log = graph_.apply(Op::kLog, arguments[0]);
  return graph_.multiply(log, graph_.divide(graph_.number(1), graph_.apply(Op::kLog, graph_.number(10))));
}

}  // namespace pavior
