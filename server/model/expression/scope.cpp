#include "server/model/expression/scope.h"

#include <fmt/core.h>

#include "server/model/expression/conditions.h"
#include "server/model/expression/functions.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

void add_names_used(const Formula& formula, std::vector<Name>& to, std::span<const std::string> arguments = {}) {
  for (const Item& item : formula.items) {
    const bool free = item.kind == Item::Kind::kName && std::ranges::count(arguments, formula.word(item)) == 0;
    if (free || item.kind == Item::Kind::kCall) to.push_back({std::string(formula.word(item)), formula.place_of(item)});
  }
}

const char* why_undefined(Op op) {
  return op == Op::kDiv    ? "division by zero"
         : op == Op::kSqrt ? "the square root of a negative number, or a value outside a function's domain"
                           : "the logarithm, or a fractional power, of a number that is not positive";
}

bool is_raised(const Formula& formula, const Item& item) {
  std::string_view rest = std::string_view(formula.text).substr(item.offset + item.length);
  rest.remove_prefix(std::min(rest.find_first_not_of(" \t"), rest.size()));
  return rest.starts_with("^") || rest.starts_with("**");
}

/// The operand of an item that has one, as a formula of its own.
Formula operand_of(const Formula& formula, const Item& item) {
  const Item* first = &item;
  for (int missing = 1; missing > 0; missing += first->operands - (first->kind == Item::Kind::kChain ? 2 : 1)) --first;
  return {formula.text, formula.place, {first, &item}};
}

}  // namespace

void Scope::declare(const Name& name, std::string_view role, Expr value) { add(name, {name.place, role, value}); }

void Scope::define(const Name& name, std::string_view role, Formula formula) {
  Entry entry{name.place, role};
  add_names_used(formula, entry.uses);
  entry.compute = [formula = std::move(formula)](Scope& scope) { return scope.evaluate(formula); };
  add(name, std::move(entry));
}

void Scope::define(const Name& name, std::string_view role, std::span<const Formula* const> formulas,
                   std::function<Expr(Scope&)> compute) {
  Entry entry{name.place, role, -1, {}, std::move(compute)};
  for (const Formula* formula : formulas) add_names_used(*formula, entry.uses);
  add(name, std::move(entry));
}

void Scope::define(FunctionDefinition function) {
  const Name name = function.name;
  Entry entry{name.place, "a function"};
  add_names_used(function.body, entry.uses, function.arguments);
  entry.function = std::move(function);
  add(name, std::move(entry));
}

void Scope::forget(const std::string& name) {
  entries_.erase(name);
  std::erase(in_order_, name);
}

void Scope::add(const Name& name, Entry&& entry) {
  const std::string quoted = in_quotes(name.text);
  if (!is_name(name.text))
    throw InputError(name.place, quoted + " is not a name: use letters, digits and '_', and begin with a letter");
  if (is_fixed_name(name.text))
    throw InputError(name.place, quoted + " has a fixed meaning in equations; choose another name");
  if (entries_.size() >= limits::kNames)
    throw InputError(name.place, fmt::format("a job may have at most {} names", limits::kNames));
  const auto [found, fresh] = entries_.try_emplace(name.text, std::move(entry));
  if (!fresh) {
    const int line = found->second.place.line;
    throw InputError(name.place, fmt::format("{} is already {}{}", quoted, found->second.role,
                                             line > 0 ? fmt::format(" (line {})", line) : ""));
  }
  in_order_.push_back(name.text);
}

std::string_view Scope::role_of(std::string_view name) const {
  const auto found = entries_.find(name);
  return found == entries_.end() ? "" : found->second.role;
}

std::set<std::string_view> Scope::names_behind(const Formula& formula) const {
  std::vector<Name> direct;
  add_names_used(formula, direct);
  std::set<std::string_view> names;
  for (std::vector<const std::vector<Name>*> open{&direct}; !open.empty();) {
    const std::vector<Name>& uses = *open.back();
    open.pop_back();
    for (const Name& name : uses) {
      const auto found = entries_.find(name.text);
      if (found != entries_.end() && names.insert(found->first).second) open.push_back(&found->second.uses);
    }
  }
  return names;
}

void Scope::resolve() {
  for (const std::string& name : in_order_) resolve(entries_.find(name));
}

// With its own stack, since a chain of definitions may be thousands long.
void Scope::resolve(Entries::iterator root) {
  std::vector<std::pair<Entries::iterator, std::size_t>> path;
  if (root->second.progress == Entry::Progress::kWaiting) path.emplace_back(root, 0);
  while (!path.empty()) {
    Entry& entry = path.back().first->second;
    entry.progress = Entry::Progress::kStarted;
    if (path.back().second == entry.uses.size()) {
      if (entry.compute) entry.value = entry.compute(*this);
      entry.progress = Entry::Progress::kDone;
      path.pop_back();
      continue;
    }
    const Name& name = entry.uses[path.back().second++];
    const auto used = entries_.find(name.text);
    if (used == entries_.end() || used->second.progress == Entry::Progress::kDone) continue;
    if (used->second.progress == Entry::Progress::kStarted) {
      std::string circle;
      auto step = std::ranges::find_if(path, [&](const auto& s) { return s.first == used; });
      for (; step != path.end() && circle.size() < 200; ++step) circle += step->first->first + " -> ";
      throw InputError(name.place, "circular definition: " + circle + (step == path.end() ? used->first : "..."));
    }
    path.emplace_back(used, 0);
  }
}

// Only at the end is it known whether the result needs a constant that is undefined.
Expr Scope::evaluate(const Formula& formula) {
  std::map<Expr, const Item*> origins;
  const Expr result = evaluate(
      formula, {}, [&](const Item& item, Expr value) { origins.try_emplace(graph_.undefined_part(value), &item); });
  const Expr part = graph_.undefined_part(result);
  if (part >= 0) throw InputError(formula.place_of(*origins.at(part)), why_undefined(graph_[part].op));
  return result;
}

Expr Scope::evaluate(const Formula& formula, const Arguments& arguments, const Visitor& visit) {
  std::vector<Expr> stack;
  for (const Item& item : formula.items) {
    try {
      const std::size_t first = stack.size() - item.operands;
      const Expr result = operate(formula, item, std::span(stack).subspan(first), arguments);
      visit(item, result);
      stack.resize(first + (item.kind == Item::Kind::kChain ? 2 : 1));
      stack[first] = result;
    } catch (const GraphError& error) {
      throw InputError(formula.place_of(item), error.what());
    }
  }
  return stack.back();
}

Expr Scope::operate(const Formula& formula, const Item& item, std::span<const Expr> operands,
                    const Arguments& arguments) {
  using enum Item::Kind;
  switch (item.kind) {
    case kNumber: return graph_.number(parse_decimal(formula.word(item), formula.place_of(item)));
    case kName: return look_up(formula, item, arguments);
    case kPrimed:
      if (const auto found = derivatives_.find(formula.word(item));
          found != derivatives_.end() && !arguments.contains(found->first))
        return found->second;
      throw GraphError(in_quotes(formula.word(item)) + " is not a state, so it has no derivative here");
    case kCall: return call(formula, item, operands);
    case kNegate: return graph_.scale(operands[0], -1);
    case kMultiply: return graph_.multiply(operands[0], operands[1]);
    case kDivide: return graph_.divide(operands[0], operands[1]);
    case kPower: {
      const Graph::Node& base = graph_[operands[0]];
      const bool natural = base.op == Op::kExp && graph_.value(base.a) == Rational(1);
      return natural ? graph_.apply(Op::kExp, operands[1]) : graph_.power(operands[0], operands[1]);
    }
    case kCompare:
    case kChain: return compare(graph_, operands[0], formula.word(item), operands[1]);
    case kNot: return negation_of(graph_, operands[0]);
    case kAnd: return conjunction_of(graph_, operands);
    case kOr: return disjunction_of(graph_, operands);
    case kSum: break;
  }
  std::vector<std::pair<Expr, Rational>> terms;
  for (const Expr operand : operands) terms.emplace_back(operand, 1);
  return graph_.linear(0, terms);
}

// A bare e is not taken for Euler's number: it is as likely a parameter that was left out.
Expr Scope::look_up(const Formula& formula, const Item& item, const Arguments& arguments) {
  const std::string_view name = formula.word(item);
  if (const auto found = arguments.find(name); found != arguments.end()) return found->second;
  if (name == "t") return graph_.time();
  if (name == "pi") return pi;
  const auto found = entries_.find(name);
  if (found != entries_.end() && !found->second.function) return found->second.value;
  if (found != entries_.end() || is_function(name) || name == "steady")
    throw GraphError(fmt::format("'{0}' is a function: write {0}(...)", name));
  if (name == "true" || name == "false") return graph_.number(name == "true" ? 1 : 0);
  if (name == "e" && is_raised(formula, item)) return graph_.apply(Op::kExp, graph_.number(1));
  std::vector<std::string> names;
  for (const auto& entry : entries_) names.push_back(entry.first);
  const bool derivative = name.starts_with("d") && formula.text.find("/dt", item.offset) == item.offset + name.size();
  throw GraphError("unknown name " + in_quotes(name) +
                   (name == "e"      ? "; declare it, or write exp(1) for Euler's number"
                    : name == "time" ? "; the time is 't'"
                    : derivative     ? "; write a derivative here as x'"
                                     : suggestion(name, names)));
}

Expr Scope::call(const Formula& formula, const Item& item, std::span<const Expr> operands) {
  const std::string_view name = formula.word(item);
  const auto found = entries_.find(name);
  if (found != entries_.end() && found->second.function) return expand(*found->second.function, operands);
  if (found != entries_.end() && operands.size() == 1 && operands[0] == graph_.time() && !is_function(name)) {
    // k(t) may as well be a product without its sign.
    const std::string_view role = found->second.role;
    if (role != "a parameter" && role != "a constant") return found->second.value;
  }
  if (name == "steady") return steady(formula, item, operands);
  if (found == entries_.end() || is_function(name)) return call_function(graph_, pi, name, operands);
  throw GraphError(in_quotes(name) + " is not a function; a product needs '*'" +
                   (derivatives_.contains(name) ? ", and a state cannot be read at another time" : ""));
}

Expr Scope::expand(const FunctionDefinition& function, std::span<const Expr> operands) {
  const std::size_t count = function.arguments.size();
  if (operands.size() != count)
    throw GraphError(
        fmt::format("{} takes {} argument{}", in_quotes(function.name.text), count, count == 1 ? "" : "s"));
  std::pair key(function.name.text, std::vector(operands.begin(), operands.end()));
  if (const auto known = expansions_.find(key); known != expansions_.end()) return known->second;
  if (depth_ == limits::kNesting)
    throw GraphError(fmt::format("functions may call each other at most {} deep", limits::kNesting));
  if (expansions_.size() == limits::kCalls)
    throw GraphError(fmt::format("the job's functions may be called at most {} times", limits::kCalls));
  Arguments arguments;
  for (std::size_t i = 0; i < count; ++i) arguments[function.arguments[i]] = operands[i];
  ++depth_;
  const Expr result = evaluate(function.body, arguments, [](const Item&, Expr) {});
  --depth_;
  return expansions_[std::move(key)] = result;
}

Expr Scope::steady(const Formula& formula, const Item& item, std::span<const Expr> operands) {
  if (operands.size() != 1) throw GraphError("'steady' takes one argument");
  if (depth_ > 0) throw GraphError("'steady' cannot stand in a function; pass its value as an argument");
  return at_steady_state ? at_steady_state(operand_of(formula, item)) : operands[0];
}

}  // namespace pavior
