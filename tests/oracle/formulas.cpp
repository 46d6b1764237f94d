#include "tests/oracle/formulas.h"

#include <map>

namespace pavior::test {

int Formulas::add(Node node) {
  for (const int operand : {node.a, node.b}) node.varies = node.varies || (operand >= 0 && nodes_[operand].varies);
  nodes_.push_back(std::move(node));
  return static_cast<int>(nodes_.size()) - 1;
}

int Formulas::variable() {
  const int node = leaf();
  nodes_[node].varies = true;
  return node;
}

int Formulas::constant(double value) {
  const int node = leaf();
  (*this)[node][0] = value;
  return node;
}

int Formulas::operation(char op, int a, int b) {
  return add({op == '+'   ? Kind::kAdd
              : op == '-' ? Kind::kSubtract
              : op == '*' ? Kind::kMultiply
                          : Kind::kDivide,
              a, b});
}

int Formulas::function(int argument, std::function<Real(const Real&)> value) {
  return add({Kind::kFunction, argument, -1, -1, std::move(value)});
}

int Formulas::choice(int condition, int a, int b) {
  switches.push_back({condition});
  return add({Kind::kChoice, a, b, static_cast<int>(switches.size()) - 1});
}

Formula Formulas::number(const std::string& decimal) {
  const int node = leaf();
  (*this)[node][0] = decimal == "pi" ? 4 * atan(Real(1)) : Real(decimal);
  return {node, "(" + decimal + ")"};
}

Formula Formulas::apply(char op, const Formula& a, const Formula& b) {
  return {operation(op, a.node, b.node), "(" + a.text + op + b.text + ")"};
}

int Formulas::named(const std::string& name, int a) {
  static const std::map<std::string, int (*)(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t)> kValues{
      {"exp", mpfr_exp},   {"log", mpfr_log},   {"log10", mpfr_log10}, {"sqrt", mpfr_sqrt},
      {"sin", mpfr_sin},   {"cos", mpfr_cos},   {"tan", mpfr_tan},     {"sinh", mpfr_sinh},
      {"cosh", mpfr_cosh}, {"tanh", mpfr_tanh}, {"atan", mpfr_atan}};
  return function(a, [value = kValues.at(name)](const Real& x) { return x.map(value); });
}

Formula Formulas::call(const std::string& name, const Formula& argument) {
  const int a = argument.node;
  const std::string text = name + "(" + argument.text + ")";
  if (name == "abs") return {choice(a, a, operation('-', constant(0), a)), text};
  const int one = constant(1);
  if (name == "sign") return {choice(a, one, constant(-1)), text};
  const int w = named(name, a);
  int slope = w;
  if (name == "log") slope = operation('/', one, a);
  if (name == "log10") slope = operation('/', number((1 / log(Real(10))).decimal()).node, a);
  if (name == "sqrt") slope = operation('/', constant(0.5), w);
  if (name == "tan" || name == "tanh") slope = operation(name == "tan" ? '+' : '-', one, operation('*', w, w));
  if (name == "atan") slope = operation('/', one, operation('+', one, operation('*', a, a)));
  if (name == "sin" || name == "cos" || name == "sinh" || name == "cosh") {
    const int other = named((name.starts_with("sin") ? "cos" : "sin") + name.substr(3), a), zero = constant(0);
    const int back = name == "sin" ? operation('-', zero, w) : w;
    nodes_[other].b = back;
    slope = name == "cos" ? operation('-', zero, other) : other;
  }
  nodes_[w].b = slope;
  return {w, text};
}

Formula Formulas::power(const Formula& base, const Formula& exponent) {
  const std::string text = "(" + base.text + "^" + exponent.text + ")";
  for (const int n : {-2, 2, 3, 4}) {
    if (exponent.text != "(" + std::to_string(n) + ")") continue;
    int product = base.node;
    for (int i = 1; i < std::abs(n); ++i) product = operation('*', product, base.node);
    return {n < 0 ? operation('/', constant(1), product) : product, text};
  }
  return {call("exp", apply('*', exponent, call("log", base))).node, text};
}

Real Formulas::coefficient(Node& node, int k) {
  const Series &a = (*this)[node.a], &b = (*this)[node.b];
  Real sum;
  switch (node.kind) {
    case Kind::kAdd: return a[k] + b[k];
    case Kind::kSubtract: return a[k] - b[k];
    case Kind::kMultiply:
      for (int l = 0; l <= k; ++l) sum.add_product(a[l], b[k - l]);
      return sum;
    case Kind::kDivide:
      for (int l = 0; l < k; ++l) sum.add_product(node.series[l], b[k - l]);
      return (a[k] - sum) / b[0];
    case Kind::kFunction:
      if (k == 0) return node.value(a[0]);
      node.slope[k] = a[k] * k;
      for (int l = 1; l <= k; ++l) sum.add_product(node.slope[l], b[k - l]);
      return sum / k;
    default: break;
  }
  Switch& which = switches[node.which];
  if (const Real& condition = (*this)[which.condition][0]; k == 0 && abs(condition) > kZero)
    which.side = condition > 0 ? 1 : -1;
  return which.side > 0 ? a[k] : which.side < 0 ? b[k] : (a[k] + b[k]) / 2;
}

void Formulas::compute(int k) {
  for (Node& node : nodes_) {
    if (node.kind != Kind::kLeaf && (k == 0 || node.varies)) node.series[k] = coefficient(node, k);
  }
}

}  // namespace pavior::test
