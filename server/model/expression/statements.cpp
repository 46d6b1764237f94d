#include "server/model/expression/statements.h"

#include <fmt/core.h>

#include "server/model/expression/functions.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

/// A part of a line, which knows its place.
struct Excerpt {
  std::string_view text;
  Place line;
  std::size_t offset = 0;

  Place place() const { return line.part(offset, text.size()); }
  Excerpt before(std::size_t end) const { return {text.substr(0, end), line, offset}; }
  Excerpt from(std::size_t begin) const { return {text.substr(begin), line, offset + begin}; }
  Excerpt trimmed() const {
    const Excerpt front = before(text.find_last_not_of(" \t\r") + 1);
    return front.from(std::min(front.text.find_first_not_of(" \t\r"), front.text.size()));
  }

  /// The first place outside all brackets at which `matches` holds.
  template <class Predicate>
  std::size_t find_outside(const Predicate& matches) const {
    int depth = 0;
    for (std::size_t at = 0; at < text.size(); ++at) {
      if (depth <= 0 && matches(at)) return at;
      depth += text[at] == '(' ? 1 : text[at] == ')' ? -1 : 0;
    }
    return kNowhere;
  }

  std::vector<Excerpt> split(char separator) const {
    std::vector<Excerpt> parts;
    for (Excerpt rest = *this;;) {
      const std::size_t end = rest.find_outside([&](std::size_t at) { return rest.text[at] == separator; });
      parts.push_back(rest.before(end).trimmed());
      if (end == kNowhere) return parts;
      rest = rest.from(end + 1);
    }
  }
};

struct Arrow {
  std::string_view sign;
  bool reversible, whole_rate;
};

constexpr Arrow kArrows[] = {{"<-->", true, false},    {"<->", true, false},    {"<=>", true, true},
                             {"-->", false, false},    {"->", false, false},    {"=>", false, true},
                             {"\u2192", false, false}, {"\u21cc", true, false}, {"\u2194", true, false}};

const Arrow* arrow_at(std::string_view text) {
  const Arrow* found = std::ranges::find_if(kArrows, [&](const Arrow& arrow) { return text.starts_with(arrow.sign); });
  return found == std::end(kArrows) ? nullptr : found;
}

bool is_equals_sign(std::string_view line, std::size_t at) {
  return line[at] == '=' && !line.substr(at).starts_with("==") &&
         (at == 0 || std::string_view("<>!=").find(line[at - 1]) == kNowhere);
}

class StatementParser {
 public:
  StatementParser(bool leibniz, Statements& to) : leibniz_(leibniz), to_(to) {}

  void parse(const Excerpt& line) {
    std::size_t at = 0;
    while (at < line.text.size() && arrow_at(line.text.substr(at)) == nullptr && !is_equals_sign(line.text, at)) ++at;
    if (at == line.text.size()) return compartment(line);
    if (const Arrow* arrow = arrow_at(line.text.substr(at))) return reaction(line, at, *arrow);
    const bool assigns = at > 0 && line.text[at - 1] == ':';
    Formula left = formula(line.before(assigns ? at - 1 : at));
    equation({std::move(left), formula(line.from(at + 1)), line.place()});
  }

 private:
  Formula formula(const Excerpt& part) const { return parse_expression(part.text, part.place(), leibniz_); }

  static Name name(const Excerpt& part, std::string_view expected) {
    if (is_name(part.text)) return {std::string(part.text), part.place()};
    throw InputError(part.place(), fmt::format("syntax error: expected {}, but found {}", expected,
                                               part.text.empty() ? "nothing" : in_quotes(part.text)));
  }

  // A call on the left is x(0), x(t) or the head of a function, unless it names a function of the language.
  void equation(Equation given) {
    Formula& left = given.left;
    const Item head = left.items.back();
    const auto arguments = std::span(left.items).first(left.items.size() - 1);
    if (head.kind != Item::Kind::kCall || is_fixed_name(left.word(head)))
      return to_.equations.push_back(std::move(given));
    const Name callee{std::string(left.word(head)), left.place_of(head)};
    const std::string_view first = head.operands == 1 ? left.word(arguments[0]) : "";
    const bool negated = arguments.size() == 2 && arguments[1].kind == Item::Kind::kNegate;
    if (decimal_length(first) > 0 && (arguments.size() == 1 || negated)) {
      const Rational time = parse_decimal(first, left.place_of(arguments[0])) * (negated ? -1 : 1);
      return to_.initial.push_back({callee, time, std::move(given.right)});
    }
    if (!std::ranges::all_of(arguments, [](const Item& item) { return item.kind == Item::Kind::kName; }))
      return to_.equations.push_back(std::move(given));
    if (first == "t0") return to_.initial.push_back({callee, std::nullopt, std::move(given.right)});
    if (first == "t") {
      left.items = {{Item::Kind::kName, head.offset, head.length}};
      return to_.equations.push_back(std::move(given));
    }
    FunctionDefinition function{callee, {}, std::move(given.right)};
    for (const Item& item : arguments) {
      if (std::ranges::count(function.arguments, left.word(item)) > 0)
        throw InputError(left.place_of(item), "two arguments have the name " + in_quotes(left.word(item)));
      function.arguments.emplace_back(left.word(item));
    }
    to_.functions.push_back(std::move(function));
  }

  void compartment(const Excerpt& line) {
    const std::size_t word = line.text.find(" in ");
    if (word == kNowhere)
      throw InputError(line.place(), "syntax error: an equation needs '=', and must stand on one line");
    std::vector<Name> species;
    for (const Excerpt& part : line.before(word).split(',')) species.push_back(name(part, "a species"));
    to_.compartments.push_back({std::move(species), formula(line.from(word + 4))});
  }

  void reaction(const Excerpt& line, std::size_t at, const Arrow& arrow) {
    Reaction result;
    result.reversible = arrow.reversible;
    result.whole_rate = arrow.whole_rate;
    result.place = line.place();
    Excerpt left = line.before(at);
    if (const std::size_t label = left.text.find(':'); label != kNowhere) {
      result.name = name(left.before(label).trimmed(), "the name of the reaction");
      left = left.from(label + 1);
    }
    const Excerpt right = line.from(at + arrow.sign.size());
    const std::size_t colon = right.text.find(':');
    if (colon == kNowhere)
      throw InputError(line.place(), "a reaction needs its rate after a colon, as in 'A -> B: k' or 'A => B: k*A'");
    result.reactants = side(left.trimmed());
    result.products = side(right.before(colon).trimmed());
    for (const Excerpt& rate : right.from(colon + 1).split(',')) result.rates.push_back(formula(rate));
    if (result.rates.size() > (arrow.reversible ? 2 : 1)) {
      throw InputError(result.rates.back().place, arrow.reversible
                                                      ? "a reaction has at most two rates: forward and backward"
                                                      : "a reaction with a backward rate needs the arrow '<->'");
    }
    to_.reactions.push_back(std::move(result));
  }

  std::vector<Reaction::Participant> side(Excerpt rest) const {
    std::vector<Reaction::Participant> all;
    if (rest.text.empty() || rest.text == "0" || rest.text == "\u2205") return all;
    for (;; rest = rest.from(1).trimmed()) {
      const std::size_t length =
          rest.text.starts_with("(")
              ? std::min(rest.find_outside([](std::size_t at) { return at > 0; }), rest.text.size())
              : decimal_length(rest.text);
      Formula coefficient = length > 0 ? formula(rest.before(length)) : parse_expression("1", rest.place());
      rest = rest.from(length).trimmed();
      if (length > 0 && rest.text.starts_with("*")) rest = rest.from(1).trimmed();
      const bool boundary = rest.text.starts_with("$");
      rest = rest.from(boundary ? 1 : 0);
      const Excerpt species = rest.before(rest.text.find('+')).trimmed();
      name(species, "a species, as in '2 A + B'");
      all.push_back({formula(species), std::move(coefficient), boundary});
      rest = rest.from(species.offset - rest.offset + species.text.size()).trimmed();
      if (rest.text.empty()) return all;
    }
  }

  bool leibniz_;
  Statements& to_;
};

}  // namespace

Name name_in(const Formula& formula) {
  return {std::string(formula.word(formula.items[0])), formula.place_of(formula.items[0])};
}

void parse_statements(std::string_view text, Place place, bool leibniz, Statements& to) {
  for (std::size_t begin = 0; begin < text.size(); ++place.line) {
    const std::size_t end = std::min(text.find('\n', begin), text.size());
    std::string_view line = text.substr(begin, end - begin);
    begin = end + 1;
    line = line.substr(0, line.find('#'));
    line = line.substr(0, line.find_last_not_of(" \t\r;") + 1);
    if (line.size() > 2 * limits::kLineLength)
      throw InputError(place.part(0, 1), fmt::format("an expression may have at most {} bytes", limits::kLineLength));
    if (!line.empty()) StatementParser(leibniz, to).parse({line, place});
  }
}

}  // namespace pavior
