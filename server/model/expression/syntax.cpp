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

std::size_t name_length(std::string_view text) {
  std::size_t end = letter_length(text);
  while (end > 0 && end < text.size()) {
    const std::size_t next = text[end] >= '0' && text[end] <= '9' ? 1 : letter_length(text.substr(end));
    if (next == 0) break;
    end += next;
  }
  return end;
}

class Parser {
 public:
  Parser(std::string_view text, const Place& place) : formula_{std::string(text), place, {}}, text_(text) {}

  Formula parse() && {
    if (text_.size() > limits::kLineLength) {
      throw InputError(formula_.place.part(0, 1),
                       fmt::format("an expression may have at most {} bytes", limits::kLineLength));
    }
    sum();
    if (!rest().empty()) {
      fail(name_length(rest()) + decimal_length(rest()) > 0 || rest()[0] == '(' ? "an operator such as '*'"
                                                                                : "an operator");
    }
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

  [[noreturn]] void fail(std::string_view expected) {
    std::size_t length = std::max({name_length(rest()), decimal_length(rest()), std::size_t{1}});
    while (length < rest().size() && (rest()[length] & 0xc0) == 0x80) ++length;
    const std::string found = rest().empty() ? "nothing more" : in_quotes(rest().substr(0, length));
    throw InputError(formula_.place.part(at_, length),
                     fmt::format("syntax error: expected {}, but found {}", expected, found));
  }

  void emit(Kind kind, std::size_t offset, std::size_t length, int operands) {
    formula_.items.push_back({kind, static_cast<int>(offset), static_cast<int>(length), operands});
  }

  void argument() {
    sum();
    const bool less = take("<");
    if (!less && !take(">")) return;
    const std::size_t offset = at_ - 1;
    const std::size_t length = take("=") ? 2 : 1;
    sum();
    emit(less ? Kind::kLess : Kind::kGreater, offset, length, 2);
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
    if (++depth_ > limits::kNesting) {
      throw InputError(formula_.place.part(at_, 1),
                       fmt::format("an expression may nest at most {} deep", limits::kNesting));
    }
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

  void atom() {
    if (take("(")) {
      sum();
      if (!take(")")) fail("')'");
      return;
    }
    const std::size_t offset = at_, number = decimal_length(rest()), name = name_length(rest());
    if (number + name == 0) fail("a number, a name or '('");
    at_ += number + name;
    if (number > 0) return emit(Kind::kNumber, offset, number, 0);
    if (take("'")) {
      if (rest().starts_with("'")) {
        throw InputError(formula_.place.part(offset, name + 2),
                         "a second derivative needs a state of its own: write x' = v and v' = ...");
      }
      return emit(Kind::kPrimed, offset, name, 0);
    }
    if (!take("(")) return emit(Kind::kName, offset, name, 0);
    int arguments = 1;
    for (argument(); take(","); ++arguments) argument();
    if (!take(")")) fail("')'");
    emit(Kind::kCall, offset, name, arguments);
  }

  Formula formula_;
  std::string_view text_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

}  // namespace

bool is_name(std::string_view text) { return !text.empty() && name_length(text) == text.size(); }

Formula parse_expression(std::string_view text, const Place& place) { return Parser(text, place).parse(); }

std::vector<Equation> parse_equations(std::string_view text, Place place) {
  std::vector<Equation> equations;
  for (std::size_t begin = 0; begin < text.size(); ++place.line) {
    const std::size_t end = std::min(text.find('\n', begin), text.size());
    std::string_view line = text.substr(begin, end - begin);
    begin = end + 1;
    line = line.substr(0, line.find('#'));
    line = line.substr(0, line.find_last_not_of(" \t\r") + 1);
    if (line.empty()) continue;
    std::size_t equals = line.find('=');
    while (equals != std::string_view::npos && equals > 0 && (line[equals - 1] == '<' || line[equals - 1] == '>')) {
      equals = line.find('=', equals + 1);
    }
    if (equals == std::string_view::npos) {
      throw InputError(place.part(0, line.size()), "syntax error: an equation needs '=', and must stand on one line");
    }
    Formula left = parse_expression(line.substr(0, equals), place.part(0, equals));
    Formula right = parse_expression(line.substr(equals + 1), place.part(equals + 1, line.size() - equals - 1));
    equations.push_back({std::move(left), std::move(right), place.part(0, line.size())});
  }
  return equations;
}

}  // namespace pavior
