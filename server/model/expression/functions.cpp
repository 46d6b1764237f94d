#include "server/model/expression/functions.h"

#include <fmt/core.h>

#include "server/model/expression/conditions.h"

namespace pavior {
namespace {

constexpr int kLargestFactorial = 170;  // the next is beyond the doubles

/// One call. The formulas are chosen to be monotone in each occurrence of x, so that intervals lose nothing.
struct Call {
  Graph& g;
  Expr pi;
  std::string_view name;
  std::span<const Expr> arguments;

  Expr over(Expr x) const { return g.divide(g.number(1), x); }
  Expr sqrt(Expr x) const { return g.power(x, g.number(Rational(1, 2))); }
  Expr log(Expr x) const { return g.apply(Op::kLog, x); }
  Expr log(Expr x, int base) const {
    const Expr natural = log(x);
    return g.multiply(natural, over(log(g.number(base))));
  }
  Expr ratio(Op top, Op bottom, Expr x) const {
    const Expr numerator = g.apply(top, x);
    return g.divide(numerator, g.apply(bottom, x));
  }

  // asin x = 2 atan(x / (1 + sqrt(1 - x^2))), which holds at both ends of [-1, 1].
  Expr asin(Expr x) const {
    const Expr cosine = sqrt(g.linear(1, {{g.multiply(x, x), -1}}));
    return g.scale(g.apply(Op::kAtan, g.divide(x, g.linear(1, {{cosine, 1}}))), 2);
  }
  Expr acos(Expr x) const {
    return g.value(x) == Rational(1) ? g.number(0) : g.linear(0, {{pi, Rational(1, 2)}, {asin(x), -1}});
  }
  // asinh x = log tan(pi/4 + atan(x)/2), the inverse Gudermannian function of atan x.
  Expr asinh(Expr x) const {
    if (g.is_zero(x)) return x;
    return log(g.apply(Op::kTan, g.linear(0, {{pi, Rational(1, 4)}, {g.apply(Op::kAtan, x), Rational(1, 2)}})));
  }
  // acosh x = 2 log(sqrt((x + 1)/2) + sqrt((x - 1)/2)), undefined below 1.
  Expr acosh(Expr x) const {
    const Rational half(1, 2);
    return g.scale(log(g.linear(0, {{sqrt(g.linear(half, {{x, half}})), 1}, {sqrt(g.linear(-half, {{x, half}})), 1}})),
                   2);
  }
  Expr atanh(Expr x) const {
    return g.linear(0, {{log(g.linear(1, {{x, 1}})), Rational(1, 2)}, {log(g.linear(1, {{x, -1}})), Rational(-1, 2)}});
  }

  Rational exact(Expr x) const {
    if (const std::optional<Rational> value = g.value(x)) return *value;
    throw GraphError(in_quotes(name) + " needs an exact constant; for one step of a value that varies, use piecewise");
  }
  Expr floor(const Rational& x) const {
    mpz_class whole;
    mpz_fdiv_q(whole.get_mpz_t(), x.get_num_mpz_t(), x.get_den_mpz_t());
    return g.number(whole);
  }
  Expr factorial(const Rational& x) const {
    if (x.get_den() != 1 || x < 0 || x > kLargestFactorial)
      throw GraphError(fmt::format("'factorial' needs a whole number from 0 to {}", kLargestFactorial));
    return g.number(mpz_class(mpz_class::factorial(x.get_num())));
  }

  Expr extreme(int sign) const {
    Expr result = g.scale(arguments.back(), sign);
    for (const Expr argument : arguments.first(arguments.size() - 1)) {
      const Expr other = g.scale(argument, sign);
      result = g.apply(Op::kMax, result, other, g.subtract(result, other));
    }
    return g.scale(result, sign);
  }
  Expr sign(Expr x) const {
    const Expr one = g.number(1);
    return g.choose(x, one, g.number(-1), Tie::kMean);
  }
  Expr piecewise() const {
    if (arguments.size() % 2 == 0)
      throw GraphError("write piecewise(condition, value, ..., value otherwise), as in piecewise(t < 2, 1, 0)");
    Expr result = arguments.back();
    for (std::size_t i = arguments.size() - 1; i > 0; i -= 2)
      result = if_else(g, arguments[i - 2], arguments[i - 1], result);
    return result;
  }
};

struct Function {
  std::string_view name;
  Expr (*value)(const Call&, Expr first_argument);
  int arguments = 1;  ///< 0 for two or more
};

template <Op kOp>
Expr elementary_function(const Call& c, Expr x) {
  return c.g.apply(kOp, x);
}

constexpr Function kFunctionsWithFixedNames[] = {
    {"exp", elementary_function<Op::kExp>},
    {"log", elementary_function<Op::kLog>},
    {"sin", elementary_function<Op::kSin>},
    {"cos", elementary_function<Op::kCos>},
    {"tan", elementary_function<Op::kTan>},
    {"sinh", elementary_function<Op::kSinh>},
    {"cosh", elementary_function<Op::kCosh>},
    {"tanh", elementary_function<Op::kTanh>},
    {"atan", elementary_function<Op::kAtan>},
    {"sqrt", [](const Call& c, Expr x) { return c.sqrt(x); }},
    {"log10", [](const Call& c, Expr x) { return c.log(x, 10); }},
    {"abs", [](const Call& c, Expr x) { return c.g.apply(Op::kAbs, x, c.g.scale(x, -1), x); }},
    {"sign", [](const Call& c, Expr x) { return c.sign(x); }},
    {"min", [](const Call& c, Expr) { return c.extreme(-1); }, 0},
    {"max", [](const Call& c, Expr) { return c.extreme(1); }, 0},
    {"piecewise", [](const Call& c, Expr) { return c.piecewise(); }, 0}};

constexpr Function kFunctionsWithFreeNames[] = {
    {"ln", elementary_function<Op::kLog>},
    {"log2", [](const Call& c, Expr x) { return c.log(x, 2); }},
    {"pow", [](const Call& c, Expr x) { return c.g.power(x, c.arguments[1]); }, 2},
    {"asin", [](const Call& c, Expr x) { return c.asin(x); }},
    {"acos", [](const Call& c, Expr x) { return c.acos(x); }},
    {"asinh", [](const Call& c, Expr x) { return c.asinh(x); }},
    {"acosh", [](const Call& c, Expr x) { return c.acosh(x); }},
    {"atanh", [](const Call& c, Expr x) { return c.atanh(x); }},
    {"sec", [](const Call& c, Expr x) { return c.over(c.g.apply(Op::kCos, x)); }},
    {"csc", [](const Call& c, Expr x) { return c.over(c.g.apply(Op::kSin, x)); }},
    {"cot", [](const Call& c, Expr x) { return c.ratio(Op::kCos, Op::kSin, x); }},
    {"sech", [](const Call& c, Expr x) { return c.over(c.g.apply(Op::kCosh, x)); }},
    {"csch", [](const Call& c, Expr x) { return c.over(c.g.apply(Op::kSinh, x)); }},
    {"coth", [](const Call& c, Expr x) { return c.over(c.g.apply(Op::kTanh, x)); }},
    {"asec", [](const Call& c, Expr x) { return c.acos(c.over(x)); }},
    {"acsc", [](const Call& c, Expr x) { return c.asin(c.over(x)); }},
    {"acot", [](const Call& c, Expr x) { return c.g.apply(Op::kAtan, c.over(x)); }},
    {"asech", [](const Call& c, Expr x) { return c.acosh(c.over(x)); }},
    {"acsch", [](const Call& c, Expr x) { return c.asinh(c.over(x)); }},
    {"acoth", [](const Call& c, Expr x) { return c.atanh(c.over(x)); }},
    {"floor", [](const Call& c, Expr x) { return c.floor(c.exact(x)); }},
    {"ceil", [](const Call& c, Expr x) { return c.g.scale(c.floor(-c.exact(x)), -1); }},
    {"factorial", [](const Call& c, Expr x) { return c.factorial(c.exact(x)); }},
    {"xor", [](const Call& c, Expr) { return parity_of(c.g, c.arguments); }, 0}};

/// The functions of other tools, and what to write here.
constexpr std::pair<std::string_view, std::string_view> kForeignFunctions[] = {
    {"if", "piecewise(condition, value, value otherwise)"},
    {"ifelse", "piecewise(condition, value, value otherwise)"},
    {"where", "piecewise(condition, value, value otherwise)"},
    {"heaviside", "piecewise(x > 0, 1, 0)"},
    {"step", "piecewise(x > 0, 1, 0)"},
    {"power", "a^b"},
    {"fabs", "abs(x)"},
    {"lg", "log10(x)"},
    {"ceiling", "ceil(x)"},
    {"diff", "x'"},
    {"der", "x'"}};

const Function* find_among(std::span<const Function> functions, std::string_view name) {
  const auto found = std::ranges::find(functions, name, &Function::name);
  return found == functions.end() ? nullptr : &*found;
}

const Function* find_function(std::string_view spelling) {
  const std::string name = spelling.starts_with("arc") ? "a" + std::string(spelling.substr(3)) : std::string(spelling);
  const Function* fixed = find_among(kFunctionsWithFixedNames, name);
  return fixed != nullptr ? fixed : find_among(kFunctionsWithFreeNames, name);
}

std::string function_hint(std::string_view name) {
  for (const auto& [foreign, cure] : kForeignFunctions) {
    if (std::ranges::equal(name, foreign, [](char a, char b) { return (a | ' ') == b; }))
      return fmt::format("; write {}", cure);
  }
  std::vector<std::string> names;
  for (const Function& function : kFunctionsWithFixedNames) names.emplace_back(function.name);
  for (const Function& function : kFunctionsWithFreeNames) names.emplace_back(function.name);
  return suggestion(name, names);
}

}  // namespace

bool is_fixed_name(std::string_view name) {
  return name == "t" || name == "pi" || find_among(kFunctionsWithFixedNames, name) != nullptr;
}

bool is_function(std::string_view name) { return find_function(name) != nullptr; }

Expr call_function(Graph& graph, Expr pi, std::string_view name, std::span<const Expr> arguments) {
  const Function* function = find_function(name);
  if (function == nullptr) throw GraphError("unknown function " + in_quotes(name) + function_hint(name));
  const int wanted = function->arguments;
  if (wanted == 0 ? arguments.size() < 2 : std::ssize(arguments) != wanted) {
    throw GraphError(fmt::format("{} takes {}{}", in_quotes(name),
                                 wanted == 1   ? "one argument"
                                 : wanted == 2 ? "two arguments"
                                               : "two or more arguments",
                                 name == "log" ? "; for another base, write log(x)/log(base)" : ""));
  }
  return function->value({graph, pi, name, arguments}, arguments[0]);
}

}  // namespace pavior
