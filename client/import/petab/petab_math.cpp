#include "client/import/petab/petab_math.h"

#include <fmt/core.h>

#include "client/tables/text_file.h"

namespace pavior::importer {
namespace {

/// Null if there is no such function of so many arguments. Version 1 leaves formulas to SymPy, which has Abs and asin.
Math petab_function(const std::string& spelling, const std::vector<Math>& x) {
  static const std::set<std::string> kOfOne{"exp",  "sqrt",  "log",   "log2",  "log10", "abs",   "sign", "sin",
                                            "cos",  "tan",   "cot",   "sec",   "csc",   "sinh",  "cosh", "tanh",
                                            "coth", "sech",  "csch",  "asin",  "acos",  "atan",  "acot", "asec",
                                            "acsc", "asinh", "acosh", "atanh", "acoth", "asech", "acsch"};
  std::string name = lower_case(spelling);
  if (name.starts_with("arc")) name.erase(1, 2);
  if (name == "ln" && x.size() == 1) name = "log";
  if (x.size() == 1 ? kOfOne.contains(name) : name == "min" || name == "max") return operation(name, x);
  if (name == "pow" && x.size() == 2) return operation("^", x);
  if (name == "log" && x.size() == 2) return logarithm(x[0], x[1]);
  return name == "piecewise" && x.size() % 2 == 1 ? piecewise_of(x) : nullptr;
}

class PetabParser {
 public:
  PetabParser(const PetabCell& cell, std::function<Math(const std::string&)> meaning)
      : cell_(cell), text_(cell.text), meaning_(std::move(meaning)) {}

  Math parse() {
    Math math = binary(0);
    if (!rest().empty()) fail("an operator");
    return math;
  }

 private:
  std::string_view rest() {
    at_ = std::min(text_.find_first_not_of(" \t\n", at_), text_.size());
    return text_.substr(at_);
  }

  bool take(std::string_view word) {
    if (!rest().starts_with(word)) return false;
    at_ += word.size();
    return true;
  }

  [[noreturn]] void fail(std::string_view expected) {
    const std::string found = rest().empty() ? "nothing more" : in_quotes(rest());
    throw InputError(cell_.place.part(at_, 1), fmt::format("syntax error: expected {}, but found {}", expected, found));
  }

  /// All group to the left, and && binds no more tightly than ||.
  Math binary(std::size_t level) {
    static const std::vector<std::vector<std::string>> kLevels{
        {"&&", "||"}, {"<=", ">=", "==", "!=", "<", ">"}, {"+", "-"}, {"*", "/"}};
    if (level == kLevels.size()) return unary();
    for (Math left = binary(level + 1);;) {
      const auto sign = std::ranges::find_if(kLevels[level], [&](const std::string& word) { return take(word); });
      if (sign == kLevels[level].end()) return left;
      const Math right = binary(level + 1);
      left = *sign == "-" ? difference(left, right)
                          : operation(*sign == "&&"   ? "and"
                                      : *sign == "||" ? "or"
                                                      : *sign,
                                      {left, right});
    }
  }

  Math unary() {
    constexpr int kDeepest = 200;  // as in a job
    if (++depth_ > kDeepest) throw InputError({}, fmt::format("a formula may nest at most {} deep", kDeepest));
    Math math = take("+")   ? unary()
                : take("-") ? operation("-", {unary()})
                : take("!") ? operation("not", {unary()})
                            : power();
    --depth_;
    return math;
  }

  Math power() {
    const Math base = atom();
    return take("^") || take("**") ? operation("^", {base, unary()}) : base;
  }

  std::string_view word() {
    const std::string_view text = rest();
    const auto digit = [](char c) { return (c >= '0' && c <= '9') || c == '.'; };
    const auto letter = [](char c) { return c == '_' || ((c | ' ') >= 'a' && (c | ' ') <= 'z'); };
    std::size_t end = 0;
    while (end < text.size()) {
      const bool exponent_sign =
          end > 0 && digit(text[0]) && (text[end - 1] | ' ') == 'e' && (text[end] == '+' || text[end] == '-');
      if (!digit(text[end]) && !letter(text[end]) && !exponent_sign) break;
      ++end;
    }
    at_ += end;
    return text.substr(0, end);
  }

  Math atom() {
    if (take("(")) {
      Math inner = binary(0);
      if (!take(")")) fail("')'");
      return inner;
    }
    const std::string name(word());
    if (name.empty()) fail("a number, a name or '('");
    if (const std::optional<Exact> value = read_number(name)) return number(*value);
    const Place place = cell_.place.part(at_ - name.size(), name.size());
    checked_identifier(name, place);
    if (!take("(")) return within(place, cell_.column, [&] { return meaning_(name); });
    std::vector<Math> arguments{binary(0)};
    while (take(",")) arguments.push_back(binary(0));
    if (!take(")")) fail("')'");
    if (Math call = petab_function(name, arguments)) return call;
    throw InputError(place, fmt::format("PEtab has no function {} of {} arguments", in_quotes(name), arguments.size()));
  }

  const PetabCell& cell_;
  std::string_view text_;
  std::function<Math(const std::string&)> meaning_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

}  // namespace

PetabNames::PetabNames(const SbmlModel& model, const PetabFiles& files) : model_(model) {
  for (const PetabRow& row : files.mappings) {
    const PetabCell name = row["petabEntityId"], target = row["modelEntityId"];
    if (target.text.empty()) continue;
    mapped_[name.identifier()] = within(target.place, target.column, [&] { return model.at(target.text).id; });
  }
}

Math PetabNames::formula(const PetabCell& cell, const std::function<bool(const std::string&)>& known) const {
  PetabParser parser(cell, [&](const std::string& name) {
    if (model_.has(id(name)) || (known && known(name))) return symbol(id(name));
    const std::string word = lower_case(name);
    if (name == "time") return time_symbol();
    if (word == "true" || word == "false") return number(word == "true" ? 1 : 0);
    if (word == "inf" || word == "nan")
      throw InputError({}, name + " cannot be imported, as a job's numbers are finite");
    return symbol(model_.at(name).id);
  });
  return within(cell.place, printable(cell.column), [&] { return parser.parse(); });
}

std::set<std::string> PetabNames::names_in(const PetabRow& observable) const {
  std::set<std::string> found;
  for (const char* column : {"observableFormula", "noiseFormula"}) {
    visit(formula(observable[column], [](const std::string&) { return true; }), [&](const Term& term) {
      if (term.is_name()) found.insert(term.text);
    });
  }
  return found;
}

}  // namespace pavior::importer
