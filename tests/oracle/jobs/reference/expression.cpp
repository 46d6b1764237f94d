#include "tests/oracle/jobs/reference/expression.h"

#include <cmath>
#include <numbers>
#include <stdexcept>

namespace pavior::oracle {
namespace {

using Unary = double (*)(double);
using Binary = double (*)(double, double);

/// A state that decays to zero may end this far below it through the integrator's error alone.
constexpr double kUndershoot = 1e-9;
constexpr int kDeepestStack = 64;

double unless_undershot(double x) { return x > -kUndershoot ? std::max(x, 0.0) : x; }
double logarithm(double x) { return x == 0 ? NAN : std::log(x > -kUndershoot ? std::abs(x) : x); }
double power(double x, double n) {
  const double base = n == std::round(n) ? x : unless_undershot(x);
  return base == 0 && n < 0 ? NAN : std::pow(base, n);
}
double is_less(double a, double b) { return a < b ? 1 : 0; }
double is_greater(double a, double b) { return a > b ? 1 : 0; }

const std::map<std::string, Unary>& unary_functions() {
  static const std::map<std::string, Unary> kFunctions{
      {"exp", [](double x) { return std::exp(x); }},
      {"log", logarithm},
      {"log10", [](double x) { return logarithm(x) / std::numbers::ln10; }},
      {"sqrt", [](double x) { return std::sqrt(unless_undershot(x)); }},
      {"sin", [](double x) { return std::sin(x); }},
      {"cos", [](double x) { return std::cos(x); }},
      {"tan", [](double x) { return std::tan(x); }},
      {"sinh", [](double x) { return std::sinh(x); }},
      {"cosh", [](double x) { return std::cosh(x); }},
      {"tanh", [](double x) { return std::tanh(x); }},
      {"atan", [](double x) { return std::atan(x); }},
      {"ln", logarithm},
      {"log2", [](double x) { return logarithm(x) / std::numbers::ln2; }},
      {"asin", [](double x) { return std::asin(x); }},
      {"acos", [](double x) { return std::acos(x); }},
      {"asinh", [](double x) { return std::asinh(x); }},
      {"acosh", [](double x) { return std::acosh(x); }},
      {"atanh", [](double x) { return std::atanh(x); }},
      {"floor", [](double x) { return std::floor(x); }},
      {"ceil", [](double x) { return std::ceil(x); }},
      {"factorial", [](double x) { return std::tgamma(x + 1); }}};
  return kFunctions;
}

/// sec is one over cos, and asec is acos of one over its argument.
const std::map<std::string, std::string> kReciprocals{{"sec", "cos"},   {"csc", "sin"},   {"cot", "tan"},
                                                      {"sech", "cosh"}, {"csch", "sinh"}, {"coth", "tanh"}};

double reciprocal(double x) { return x == 0 ? NAN : 1 / x; }

}  // namespace

int Variables::slot(const std::string& name) {
  const auto [found, fresh] = slots_.try_emplace(name, static_cast<int>(values_.size()));
  if (fresh) values_.push_back(name == "pi" ? std::numbers::pi : NAN);
  return found->second;
}

class Expression::Parser {
 public:
  Parser(const std::string& text, Variables& variables) : text_(text), variables_(variables) {}

  std::vector<Step> whole() && {
    Steps steps = condition();
    require(at_ == text_.size());
    return steps;
  }

 private:
  using Steps = std::vector<Step>;

  void require(bool holds) const {
    if (!holds) throw std::invalid_argument("the oracle cannot read " + text_ + " at " + std::to_string(at_));
  }

  bool takes(std::string_view token) {
    while (text_[at_] == ' ') ++at_;
    if (text_.compare(at_, token.size(), token) != 0) return false;
    at_ += token.size();
    return true;
  }

  static Steps joined(std::initializer_list<Steps> operands, const Step& last) {
    Steps all;
    for (const Steps& operand : operands) all.insert(all.end(), operand.begin(), operand.end());
    all.push_back(last);
    return all;
  }
  static Steps number(double value) { return {{.kind = Step::kNumber, .number = value}}; }
  static Steps apply(const Steps& a, Unary f) { return joined({a}, {.kind = Step::kUnary, .unary = f}); }
  static Steps apply(const Steps& a, const Steps& b, Binary f) {
    return joined({a, b}, {.kind = Step::kBinary, .binary = f});
  }
  static Steps compare(const Steps& a, const Steps& b, Binary f) {
    return joined({a, b}, {.kind = Step::kCompare, .binary = f});
  }
  static Steps choose(const Steps& test, const Steps& a, const Steps& b) {
    return joined({test, a, b}, {.kind = Step::kChoose});
  }
  static Steps negated(const Steps& a) {
    return apply(a, [](double x) { return -x; });
  }

  Steps condition() {
    const Steps left = conjunction();
    return takes("or ") ? choose(left, number(1), condition()) : left;
  }

  Steps conjunction() {
    const Steps left = takes("not ") ? choose(comparison(sum()), number(0), number(1)) : comparison(sum());
    return takes("and ") ? choose(left, conjunction(), number(0)) : left;
  }

  /// a < b < c holds if both do.
  Steps comparison(const Steps& left) {
    const std::pair<const char*, Binary> signs[] = {{"<=", [](double a, double b) { return 1 - is_greater(a, b); }},
                                                    {">=", [](double a, double b) { return 1 - is_less(a, b); }},
                                                    {"==", [](double a, double b) { return a == b ? 1.0 : 0.0; }},
                                                    {"!=", [](double a, double b) { return a == b ? 0.0 : 1.0; }},
                                                    {"<", is_less},
                                                    {">", is_greater}};
    for (const auto& [sign, test] : signs) {
      if (!takes(sign)) continue;
      const Steps right = sum(), rest = comparison(right);
      return rest.size() == right.size() ? compare(left, right, test)
                                         : choose(compare(left, right, test), rest, number(0));
    }
    return left;
  }

  Steps sum() {
    for (Steps left = product();;) {
      if (takes("+")) {
        left = apply(left, product(), [](double a, double b) { return a + b; });
      } else if (takes("-")) {
        left = apply(left, product(), [](double a, double b) { return a - b; });
      } else {
        return left;
      }
    }
  }

  Steps product() {
    for (Steps left = factor();;) {
      if (takes("*")) {
        left = apply(left, factor(), [](double a, double b) { return a * b; });
      } else if (takes("/")) {
        left = apply(left, factor(), [](double a, double b) { return b == 0 ? NAN : a / b; });
      } else {
        return left;
      }
    }
  }

  Steps factor() {
    if (takes("-")) return negated(factor());
    Steps base = atom();
    return takes("^") || takes("**") ? apply(base, factor(), power) : base;
  }

  Steps atom() {
    if (takes("(")) {
      Steps inner = condition();
      require(takes(")"));
      return inner;
    }
    if (std::isdigit(text_[at_]) != 0) {
      std::size_t length = 0;
      const double value = std::stod(text_.substr(at_), &length);
      at_ += length;
      return number(value);
    }
    std::string name;
    while (std::isalnum(text_[at_]) != 0 || text_[at_] == '_') name += text_[at_++];
    require(!name.empty());
    if (!takes("(")) return {{.kind = Step::kName, .slot = variables_.slot(name)}};
    std::vector<Steps> arguments{condition()};
    while (takes(",")) arguments.push_back(condition());
    require(takes(")"));
    return call(name, arguments);
  }

  Steps call(const std::string& name, std::vector<Steps> arguments) const {
    const Steps x = arguments[0], zero = number(0);
    if (name == "abs") return choose(compare(x, zero, is_less), negated(x), x);
    if (name == "sign")
      return choose(compare(x, zero, is_less), number(-1), choose(compare(x, zero, is_greater), number(1), zero));
    if (unary_functions().contains(name)) return apply(x, unary_functions().at(name));
    if (kReciprocals.contains(name)) return apply(call(kReciprocals.at(name), {x}), reciprocal);
    if (kReciprocals.contains(name.substr(1)))
      return call("a" + kReciprocals.at(name.substr(1)), {apply(x, reciprocal)});
    if (name == "pow") return apply(x, arguments.at(1), power);
    if (name == "xor") return apply(x, arguments.at(1), [](double a, double b) { return std::abs(a - b); });
    if (name == "saturate") return apply(x, arguments.at(1), [](double a, double b) { return a * a / (b + a * a); });
    require(name == "min" || name == "max" || name == "piecewise");
    if (arguments.size() == 1) return arguments[0];
    const Steps second = arguments[1];
    arguments.erase(arguments.begin(), arguments.begin() + (name == "piecewise" ? 2 : 1));
    const Steps rest = call(name, arguments);
    if (name == "piecewise") return choose(x, second, rest);
    return choose(compare(x, rest, name == "min" ? is_less : is_greater), x, rest);
  }

  const std::string& text_;
  Variables& variables_;
  std::size_t at_ = 0;
};

Expression::Expression(const std::string& text, Variables& variables) : steps_(Parser(text, variables).whole()) {}

double Expression::value(Variables& variables) const {
  double stack[kDeepestStack + 1];
  stack[0] = stack[1] = NAN;
  double* top = stack;
  for (const Step& step : steps_) {
    switch (step.kind) {
      case Step::kNumber: *++top = step.number; break;
      case Step::kName: *++top = variables[step.slot]; break;
      case Step::kUnary: *top = step.unary(*top); break;
      case Step::kBinary:
      case Step::kCompare:
        --top;
        *top = std::isunordered(top[0], top[1]) ? NAN : step.binary(top[0], top[1]);
        if (step.kind == Step::kCompare) variables.sides = 3 * variables.sides + (*top == 1 ? 1 : 2);
        break;
      case Step::kChoose:
        top -= 2;
        *top = *top == 1 ? top[1] : *top == 0 ? top[2] : NAN;
        break;
    }
    if (top == stack + kDeepestStack) throw std::invalid_argument("an expression is too deep for the oracle");
  }
  return *top;
}

}  // namespace pavior::oracle
