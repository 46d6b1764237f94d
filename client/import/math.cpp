#include "client/import/math.h"

#include <fmt/format.h>

namespace pavior::importer {
namespace {

// A job's expression has at most 100,000 bytes, so a larger tree is of no use.
constexpr std::size_t kLargestTree = 100'000;
// Both keep recursion far from the end of the stack.
constexpr int kDeepestTree = 400, kDeepestRecursion = 4000;

thread_local int recursion_depth = 0;

Math node_of(const std::string& text, std::vector<Math> operands) {
  Term term{Term::Kind::kOperation, text, 0, std::move(operands)};
  for (const Math& operand : term.operands) {
    term.size += operand->size;
    term.depth = std::max(term.depth, operand->depth + 1);
  }
  if (term.size > kLargestTree || term.depth > kDeepestTree) {
    throw InputError({}, fmt::format("written out, a formula may have at most {} terms, nested {} deep", kLargestTree,
                                     kDeepestTree));
  }
  return std::make_shared<const Term>(std::move(term));
}

Math sum_or_product(const std::string& text, const std::vector<Math>& operands) {
  const int neutral = text == "*" ? 1 : 0;
  bool negative = false;
  std::vector<Math> kept;
  for (const Math& operand : operands) {
    if (operand->is(text)) {
      kept.insert(kept.end(), operand->operands.begin(), operand->operands.end());
    } else if (text == "*" && operand->equals(-1)) {
      negative = !negative;
    } else if (!operand->equals(neutral)) {
      kept.push_back(operand);
    }
  }
  const Math result = kept.empty() ? number(neutral) : kept.size() == 1 ? kept[0] : node_of(text, std::move(kept));
  return negative ? operation("-", {result}) : result;
}

Math as_condition(const Math& math) { return math->is_condition() ? math : node_of("!=", {math, number(0)}); }

Math scaled(const Math& part, const std::string& text, const Math& by) {
  return part->equals(0) ? part : operation(text, {part, by});
}

enum Binding { kLogic, kComparison, kSum, kProduct, kPower, kAtom };

class FormulaWriter {
 public:
  explicit FormulaWriter(const std::map<std::string, std::string>& names) : names_(names) {}

  /// In brackets, unless it binds at least as tightly as `needed`. Only the first operand may begin with a minus.
  std::string operand(const Math& math, Binding needed, bool first = true) const {
    const auto [text, binding] = written(*math);
    return binding < needed || (!first && text[0] == '-') ? "(" + text + ")" : text;
  }

 private:
  std::string joined(const Term& term, std::string_view between, Binding needed) const {
    std::vector<std::string> parts;
    for (const Math& each : term.operands) parts.push_back(operand(each, needed, parts.empty() || needed < kProduct));
    return fmt::format("{}", fmt::join(parts, between));
  }

  std::string sum(const Term& term) const {
    std::string text;
    for (const Math& each : term.operands) {
      const std::string part = operand(each, kProduct);
      text += text.empty() ? part : part[0] == '-' ? " - " + part.substr(1) : " + " + part;
    }
    return text;
  }

  std::pair<std::string, Binding> written(const Term& term) const {
    if (term.is_time()) return {"t", kAtom};
    if (term.is_name()) return {names_.at(term.text), kAtom};
    if (term.is_number())
      return {number_text(term.value), term.value >= 0 && is_decimal(term.value) ? kAtom : kProduct};
    const std::vector<Math>& x = term.operands;
    if (x.empty()) return {term.text, kAtom};
    if (term.is("+")) return {sum(term), kSum};
    if (term.is("-")) return {"-" + operand(x[0], kProduct, false), kProduct};
    if (term.is("*")) return {joined(term, "*", kProduct), kProduct};
    if (term.is("/")) return {operand(x[0], kProduct) + "/" + operand(x[1], kPower), kProduct};
    if (term.is("^")) return {joined(term, "^", kAtom), kPower};
    if (term.is_comparison()) return {joined(term, " " + term.text + " ", kSum), kComparison};
    if (term.is("and") || term.is("or")) return {joined(term, " " + term.text + " ", kComparison), kLogic};
    if (term.is("not")) return {"not " + operand(x[0], kAtom), kLogic};
    return {term.text + "(" + joined(term, ", ", kLogic) + ")", kAtom};
  }

  const std::map<std::string, std::string>& names_;
};

}  // namespace

bool Term::is_comparison() const { return is("<") || is("<=") || is(">") || is(">=") || is("==") || is("!="); }

Math number(const Exact& value) { return std::make_shared<const Term>(Term{Term::Kind::kNumber, {}, value, {}}); }
Math symbol(const std::string& id) { return std::make_shared<const Term>(Term{Term::Kind::kName, id, 0, {}}); }
Math time_symbol() { return std::make_shared<const Term>(Term{Term::Kind::kTime, {}, 0, {}}); }

Math operation(const std::string& text, std::vector<Math> operands) {
  if (text == "+" || text == "*") return sum_or_product(text, operands);
  if (text == "-" && operands[0]->is_number()) return number(-operands[0]->value);
  if (text == "-" && operands[0]->is("-")) return operands[0]->operands[0];
  if (text == "/" && operands[1]->equals(1)) return operands[0];
  if (text == "!=" && operands[0]->is_condition() && operands[1]->equals(0)) return operands[0];
  const bool logic = text == "and" || text == "or" || text == "xor";
  if (logic || text == "not") std::ranges::transform(operands, operands.begin(), as_condition);
  if (logic && operands.empty()) return number(text == "and" ? 1 : 0);
  if ((logic || text == "min" || text == "max" || text == "piecewise") && operands.size() == 1) return operands[0];
  for (std::size_t i = 0; text == "piecewise" && i + 1 < operands.size(); i += 2)
    operands[i] = as_condition(operands[i]);
  return node_of(text, std::move(operands));
}

Math difference(const Math& a, const Math& b) { return operation("+", {a, operation("-", {b})}); }

Math logarithm(const Math& x, const Math& base) {
  if (base->equals(10) || base->equals(2)) return operation("log" + number_text(base->value), {x});
  return operation("/", {operation("log", {x}), operation("log", {base})});
}

Math piecewise_of(std::vector<Math> pieces) {
  for (std::size_t i = 0; i + 1 < pieces.size(); i += 2) std::swap(pieces[i], pieces[i + 1]);
  return operation("piecewise", std::move(pieces));
}

bool same(const Math& a, const Math& b) {
  if (a == b || !a || !b) return a == b;
  return a->kind == b->kind && a->text == b->text && a->value == b->value &&
         std::ranges::equal(a->operands, b->operands, same);
}

void visit(const Math& math, const std::function<void(const Term&)>& each) {
  each(*math);
  for (const Math& operand : math->operands) visit(operand, each);
}

Math replaced(const Math& math, const std::function<Math(const Math&)>& replacement) {
  const Nesting nesting;
  if (Math other = replacement(math)) return other;
  std::vector<Math> operands = math->operands;
  for (Math& operand : operands) operand = replaced(operand, replacement);
  return operands == math->operands ? math : operation(math->text, std::move(operands));
}

std::optional<Linear> as_linear(const Math& math, const Math& unknown) {
  if (same(math, unknown)) return Linear{number(1), number(0)};
  std::vector<Math> slopes, offsets, factors;
  Linear varying;
  for (const Math& operand : math->operands) {
    const std::optional<Linear> part = as_linear(operand, unknown);
    if (!part) return {};
    offsets.push_back(part->offset);
    if (part->slope->equals(0)) {
      factors.push_back(operand);
    } else {
      slopes.push_back(part->slope);
      varying = *part;
    }
  }
  if (slopes.empty()) return Linear{number(0), math};
  if (math->is("+") || math->is("-")) return Linear{operation(math->text, slopes), operation(math->text, offsets)};
  if (slopes.size() > 1 || !(math->is("*") || (math->is("/") && factors[0] == math->operands[1]))) return {};
  const Math by = operation("*", factors);
  return Linear{scaled(varying.slope, math->text, by), scaled(varying.offset, math->text, by)};
}

Nesting::Nesting() {
  if (recursion_depth == kDeepestRecursion)
    throw InputError({}, fmt::format("formulas may build on each other at most {} deep", kDeepestRecursion));
  ++recursion_depth;
}

Nesting::~Nesting() { --recursion_depth; }

std::string formula_text(const Math& math, const std::map<std::string, std::string>& names) {
  return FormulaWriter(names).operand(math, kSum);
}

}  // namespace pavior::importer
