#include "server/model/expression/syntax.h"

#include <fmt/core.h>

#include "server/model/limits.h"

namespace pavior {
namespace {

using Kind = Item::Kind;

/// The bytes of the letter that `text` begins with: ASCII, an underscore, or Latin, Greek or Cyrillic in UTF-8.
std::size_t letter_length(std::string_view text) {
  if (text.empty()) return 0;
  if (text[0] == '_' || ((text[0] | ' ') >= 'a' && (text[0] | ' ') <= 'z')) return 1;
  if (text.size() < 2 || (text[0] & 0xe0) != 0xc0 || (text[1] & 0xc0) != 0x80) return 0;
  const int code = (text[0] & 0x1f) << 6 | (text[1] & 0x3f);
  const bool latin = code >= 0xc0 && code <= 0x24f && code != 0xd7 && code != 0xf7;
  return latin || code == 0xb5 || (code >= 0x386 && code <= 0x4ff) ? 2 : 0;
}

/// What other tools and word processors write, and what to write here.
constexpr std::pair<std::string_view, std::string_view> kForeignSigns[] = {
    {"\u2212", "write a minus as '-'"},
    {"\u2013", "write a minus as '-'"},
    {"\u00b7", "write a product with '*'"},
    {"\u22c5", "write a product with '*'"},
    {"\u00d7", "write a product with '*'"},
    {".*", "write a product with '*'"},
    {"./", "write a quotient with '/'"},
    {".^", "write a power with '^'"},
    {"\u00b2", "write a power with '^'"},
    {"\u00b3", "write a power with '^'"},
    {"\u2032", "write a derivative with a plain apostrophe, as x'"},
    {"\u2019", "write a derivative with a plain apostrophe, as x'"},
    {"\u2264", "write '<='"},
    {"\u2265", "write '>='"},
    {"~=", "write '!='"},
    {"=", "a test for equality is '==', and each equation needs a line of its own"},
    {";", "each equation needs a line of its own"},
    {"&", "write 'and'"},
    {"|", "write 'or', or abs(x) for a size"},
    {"?", "write piecewise(condition, value, value otherwise)"},
    {"[", "use round brackets, and none around a concentration"},
    {"{", "use round brackets"},
    {"%", "a comment begins with '#'"},
    {",", "the decimal mark is a point"}};

constexpr const char* kSecondDerivative = "a second derivative needs a state of its own: write x' = v and v' = ...";

/// Recursive descent, from the loosest operator to the tightest.
class Parser {
 public:
  Parser(std::string_view text, const Place& place, bool leibniz)
      : formula_{std::string(text), place, {}}, text_(text), leibniz_(leibniz) {}

  Formula parse() && {
    if (text_.size() > limits::kLineLength) {
      throw InputError(formula_.place.part(0, 1),
                       fmt::format("an expression may have at most {} bytes", limits::kLineLength));
    }
    disjunction();
    if (!rest().empty()) fail_after_operand("an operator");
    return std::move(formula_);
  }

 private:
  std::string_view rest() {
    at_ = std::min(text_.find_first_not_of(" \t\r", at_), text_.size());
    return text_.substr(at_);
  }

  bool take(std::string_view symbol) {
    if (!rest().starts_with(symbol)) return false;
    at_ += symbol.size();
    return true;
  }

  bool take_word(std::string_view word) { return name_length(rest()) == word.size() && take(word); }

  [[noreturn]] void fail(std::string_view expected, std::string cure = "") {
    std::size_t length = std::max({name_length(rest()), decimal_length(rest()), std::size_t{1}});
    while (length < rest().size() && (rest()[length] & 0xc0) == 0x80) ++length;
    const std::string found = rest().empty() ? "nothing more" : in_quotes(rest().substr(0, length));
    for (const auto& [sign, advice] : kForeignSigns) {
      if (rest().starts_with(sign)) cure = advice;
    }
    throw InputError(formula_.place.part(at_, length), fmt::format("syntax error: expected {}, but found {}{}{}",
                                                                   expected, found, cure.empty() ? "" : "; ", cure));
  }

  // No product is implied, since 1/2x has two readings.
  [[noreturn]] void fail_after_operand(std::string_view expected) {
    const std::size_t next = std::max(name_length(rest()), decimal_length(rest()));
    if (next == 0 && !rest().starts_with("(")) fail(expected);
    const Item& last = formula_.items[last_operand_];
    const std::string product = fmt::format("{}*{}", formula_.word(last), next == 0 ? "(...)" : rest().substr(0, next));
    const bool adjacent = text_.find_first_not_of(" \t", last.offset + last.length) == at_;
    fail("an operator such as '*'", adjacent ? "write " + in_quotes(product) : "");
  }

  void close_bracket() {
    if (!take(")")) fail_after_operand("')'");
  }

  void descend() {
    if (++depth_ <= limits::kNesting) return;
    throw InputError(formula_.place.part(at_, 1),
                     fmt::format("an expression may nest at most {} deep", limits::kNesting));
  }

  void emit(Kind kind, std::size_t offset, std::size_t length, int operands) {
    formula_.items.push_back({kind, static_cast<int>(offset), static_cast<int>(length), operands});
  }

  void connect(Kind kind, std::string_view word, std::string_view sign, void (Parser::*operand)()) {
    rest();
    const std::size_t begin = at_;
    int count = 1;
    for ((this->*operand)(); take_word(word) || take(sign); ++count) (this->*operand)();
    if (count > 1) emit(kind, begin, at_ - begin, count);
  }
  void disjunction() { connect(Kind::kOr, "or", "||", &Parser::conjunction); }
  void conjunction() { connect(Kind::kAnd, "and", "&&", &Parser::negation); }

  // Where no operand follows it, `not` is a name.
  void negation() {
    rest();
    const std::size_t begin = at_;
    const bool word = take_word("not") && (name_length(rest()) + decimal_length(rest()) > 0 || rest().starts_with("("));
    if (!word) at_ = begin;
    if (!word && !(rest().starts_with("!(") && take("!"))) return comparison();
    descend();
    negation();
    --depth_;
    emit(Kind::kNot, begin, word ? 3 : 1, 1);
  }

  std::size_t comparison_length() {
    for (const std::string_view sign : {"<=", ">=", "==", "!=", "<", ">"}) {
      if (rest().starts_with(sign)) return sign.size();
    }
    return 0;
  }

  void comparison() {
    rest();
    const std::size_t begin = at_;
    int count = 0;
    for (sum(); comparison_length() > 0; ++count) {
      const std::size_t length = comparison_length(), offset = at_;
      at_ += length;
      sum();
      emit(comparison_length() > 0 ? Kind::kChain : Kind::kCompare, offset, length, 2);
    }
    if (count > 1) emit(Kind::kAnd, begin, at_ - begin, count);
  }

  void sum() {
    rest();
    const std::size_t begin = at_;
    int terms = 1;
    for (product();; ++terms) {
      const bool minus = take("-");
      if (!minus && !take("+")) break;
      const std::size_t offset = at_ - 1;
      product();
      if (minus) emit(Kind::kNegate, offset, 1, 1);
    }
    if (terms > 1) emit(Kind::kSum, begin, at_ - begin, terms);
  }

  void product() {
    for (signed_power();;) {
      const bool times = take("*");
      if (!times && !take("/")) return;
      const std::size_t offset = at_ - 1;
      signed_power();
      emit(times ? Kind::kMultiply : Kind::kDivide, offset, 1, 2);
    }
  }

  void signed_power() {
    descend();
    const bool minus = take("-");
    if (minus || take("+")) {
      const std::size_t offset = at_ - 1;
      signed_power();
      if (minus) emit(Kind::kNegate, offset, 1, 1);
    } else if (atom(); take("^") || take("**")) {
      const std::size_t offset = at_ - 1;
      signed_power();
      emit(Kind::kPower, offset, 1, 2);
    }
    --depth_;
  }

  /// x or (x), as a derivative.
  bool take_variable() {
    const bool bracket = take("(");
    const std::size_t length = name_length(rest());
    emit(Kind::kPrimed, at_, length, 0);
    at_ += length;
    return length > 0 && (!bracket || take(")"));
  }

  /// dx/dt, d(x)/dt, d/dt(x) or d/dt x.
  bool take_leibniz() {
    const std::size_t begin = at_, items = formula_.items.size();
    if (!leibniz_ || !take("d")) return false;
    if (take("/") ? take_word("dt") && take_variable() : take_variable() && take("/") && take_word("dt")) return true;
    at_ = begin;
    formula_.items.resize(items);
    const std::size_t slash = rest().starts_with("d2") || rest().starts_with("d^2") ? rest().find('/') : rest().size();
    if (slash < rest().size() &&
        (rest().substr(slash).starts_with("/dt2") || rest().substr(slash).starts_with("/dt^2")))
      throw InputError(formula_.place.part(begin, slash), kSecondDerivative);
    return false;
  }

  void atom() {
    if (take("(")) {
      disjunction();
      return close_bracket();
    }
    const std::size_t offset = at_, number = decimal_length(rest()), name = name_length(rest());
    if (number + name == 0) fail("a number, a name or '('");
    last_operand_ = formula_.items.size();
    if (take_leibniz()) return;
    at_ += number + name;
    if (number > 0) return emit(Kind::kNumber, offset, number, 0);
    if (take("'")) {
      if (rest().starts_with("'")) throw InputError(formula_.place.part(offset, name + 2), kSecondDerivative);
      take("(t)");
      return emit(Kind::kPrimed, offset, name, 0);
    }
    if (!take("(")) return emit(Kind::kName, offset, name, 0);
    int arguments = 0;
    for (; arguments == 0 ? !rest().starts_with(")") : take(","); ++arguments) disjunction();
    close_bracket();
    emit(Kind::kCall, offset, name, arguments);
  }

  Formula formula_;
  std::string_view text_;
  bool leibniz_;
  std::size_t at_ = 0, last_operand_ = 0;
  int depth_ = 0;
};

}  // namespace

std::size_t name_length(std::string_view text) {
  std::size_t end = letter_length(text);
  while (end > 0 && end < text.size()) {
    const std::size_t next = text[end] >= '0' && text[end] <= '9' ? 1 : letter_length(text.substr(end));
    if (next == 0) break;
    end += next;
  }
  return end;
}

bool is_name(std::string_view text) { return !text.empty() && name_length(text) == text.size(); }

Formula parse_expression(std::string_view text, const Place& place, bool leibniz) {
  return Parser(text, place, leibniz).parse();
}

}  // namespace pavior
