#include "client/import/sbml/mathml.h"

#include <fmt/core.h>
#include <sbml/math/ASTNode.h>

#include "client/import/sbml/sbml_library.h"

namespace pavior::importer {
namespace {

constexpr double kAvogadro = 6.02214179e23;  // the value that SBML level 3 fixes

struct Operator {
  const char* text;
  std::size_t least = 1, most = 1;  ///< operands
};

const std::map<int, Operator>& operators() {
  constexpr std::size_t kAny = -1;
  static const std::map<int, Operator> kOperators{{AST_PLUS, {"+", 0, kAny}},
                                                  {AST_MINUS, {"-", 1, 2}},
                                                  {AST_TIMES, {"*", 0, kAny}},
                                                  {AST_DIVIDE, {"/", 2, 2}},
                                                  {AST_POWER, {"^", 2, 2}},
                                                  {AST_FUNCTION_POWER, {"^", 2, 2}},
                                                  {AST_CONSTANT_PI, {"pi", 0, 0}},
                                                  {AST_FUNCTION_ROOT, {"root", 1, 2}},
                                                  {AST_FUNCTION_LOG, {"log", 1, 2}},
                                                  {AST_FUNCTION_LN, {"log"}},
                                                  {AST_FUNCTION_EXP, {"exp"}},
                                                  {AST_FUNCTION_ABS, {"abs"}},
                                                  {AST_FUNCTION_FLOOR, {"floor"}},
                                                  {AST_FUNCTION_CEILING, {"ceil"}},
                                                  {AST_FUNCTION_FACTORIAL, {"factorial"}},
                                                  {AST_FUNCTION_QUOTIENT, {"quotient", 2, 2}},
                                                  {AST_FUNCTION_REM, {"rem", 2, 2}},
                                                  {AST_FUNCTION_MIN, {"min", 1, kAny}},
                                                  {AST_FUNCTION_MAX, {"max", 1, kAny}},
                                                  {AST_FUNCTION_PIECEWISE, {"piecewise", 1, kAny}},
                                                  {AST_FUNCTION_RATE_OF, {"rateOf"}},
                                                  {AST_FUNCTION_SIN, {"sin"}},
                                                  {AST_FUNCTION_COS, {"cos"}},
                                                  {AST_FUNCTION_TAN, {"tan"}},
                                                  {AST_FUNCTION_SEC, {"sec"}},
                                                  {AST_FUNCTION_CSC, {"csc"}},
                                                  {AST_FUNCTION_COT, {"cot"}},
                                                  {AST_FUNCTION_SINH, {"sinh"}},
                                                  {AST_FUNCTION_COSH, {"cosh"}},
                                                  {AST_FUNCTION_TANH, {"tanh"}},
                                                  {AST_FUNCTION_SECH, {"sech"}},
                                                  {AST_FUNCTION_CSCH, {"csch"}},
                                                  {AST_FUNCTION_COTH, {"coth"}},
                                                  {AST_FUNCTION_ARCSIN, {"asin"}},
                                                  {AST_FUNCTION_ARCCOS, {"acos"}},
                                                  {AST_FUNCTION_ARCTAN, {"atan"}},
                                                  {AST_FUNCTION_ARCSEC, {"asec"}},
                                                  {AST_FUNCTION_ARCCSC, {"acsc"}},
                                                  {AST_FUNCTION_ARCCOT, {"acot"}},
                                                  {AST_FUNCTION_ARCSINH, {"asinh"}},
                                                  {AST_FUNCTION_ARCCOSH, {"acosh"}},
                                                  {AST_FUNCTION_ARCTANH, {"atanh"}},
                                                  {AST_FUNCTION_ARCSECH, {"asech"}},
                                                  {AST_FUNCTION_ARCCSCH, {"acsch"}},
                                                  {AST_FUNCTION_ARCCOTH, {"acoth"}},
                                                  {AST_LOGICAL_AND, {"and", 0, kAny}},
                                                  {AST_LOGICAL_OR, {"or", 0, kAny}},
                                                  {AST_LOGICAL_XOR, {"xor", 0, kAny}},
                                                  {AST_LOGICAL_NOT, {"not"}},
                                                  {AST_LOGICAL_IMPLIES, {"implies", 2, 2}},
                                                  {AST_RELATIONAL_EQ, {"==", 1, kAny}},
                                                  {AST_RELATIONAL_NEQ, {"!=", 2, 2}},
                                                  {AST_RELATIONAL_LT, {"<", 1, kAny}},
                                                  {AST_RELATIONAL_LEQ, {"<=", 1, kAny}},
                                                  {AST_RELATIONAL_GT, {">", 1, kAny}},
                                                  {AST_RELATIONAL_GEQ, {">=", 1, kAny}}};
  return kOperators;
}

std::string name_of(const ASTNode_t* node) {
  const char* name = LIBSBML(ASTNode_getName)(node);
  return name == nullptr ? "" : name;
}

/// Null unless the node is a number, a constant or time.
Math literal(const ASTNode_t* node) {
  switch (LIBSBML(ASTNode_getType)(node)) {
    case AST_INTEGER: return number(LIBSBML(ASTNode_getInteger)(node));
    case AST_REAL: return number(shortest_decimal(LIBSBML(ASTNode_getReal)(node)));
    case AST_REAL_E: {
      const std::optional<Exact> scale = read_number(fmt::format("1e{}", LIBSBML(ASTNode_getExponent)(node)));
      if (!scale) throw InputError({}, "a number's exponent is beyond the range of doubles");
      return number(shortest_decimal(LIBSBML(ASTNode_getMantissa)(node)) * *scale);
    }
    case AST_RATIONAL:
      return operation("/",
                       {number(LIBSBML(ASTNode_getNumerator)(node)), number(LIBSBML(ASTNode_getDenominator)(node))});
    case AST_NAME_AVOGADRO: return number(shortest_decimal(kAvogadro));
    case AST_NAME_TIME: return time_symbol();
    case AST_CONSTANT_E: return operation("exp", {number(1)});
    case AST_CONSTANT_TRUE: return number(1);
    case AST_CONSTANT_FALSE: return number(0);
    default: return nullptr;
  }
}

/// libSBML nests a long sum or product to the left, two operands at a time.
std::vector<const ASTNode_t*> operands_of(const ASTNode_t* node) {
  const ASTNodeType_t type = LIBSBML(ASTNode_getType)(node);
  std::vector<const ASTNode_t*> operands;
  while (true) {
    const unsigned count = LIBSBML(ASTNode_getNumChildren)(node);
    for (unsigned i = count; i-- > 0;) operands.push_back(LIBSBML(ASTNode_getChild)(node, i));
    if (count == 0 || (type != AST_PLUS && type != AST_TIMES) || LIBSBML(ASTNode_getType)(operands.back()) != type)
      break;
    node = operands.back();
    operands.pop_back();
  }
  std::ranges::reverse(operands);
  return operands;
}

/// Rounded towards zero.
Math whole_quotient(const std::vector<Math>& x) {
  const Math ratio = operation("/", x);
  return piecewise_of({operation("ceil", {ratio}), operation("<", {ratio, number(0)}), operation("floor", {ratio})});
}

}  // namespace

Math MathReader::read(const ASTNode_t* node, const Locals& locals) {
  if (node == nullptr) return nullptr;
  const Nesting nesting;
  if (Math value = literal(node)) return value;
  const ASTNodeType_t type = LIBSBML(ASTNode_getType)(node);
  if (type == AST_NAME) return locals.contains(name_of(node)) ? locals.at(name_of(node)) : symbol(name_of(node));
  if (type == AST_FUNCTION_DELAY)
    throw InputError({}, "the function delay cannot be imported, as pavior does not solve delay equations");
  if (type != AST_FUNCTION && !operators().contains(type))
    throw InputError({}, "the MathML operator " + in_quotes(name_of(node)) + " cannot be imported");
  std::vector<Math> operands;
  for (const ASTNode_t* child : operands_of(node)) operands.push_back(read(child, locals));
  return type == AST_FUNCTION ? call(name_of(node), operands) : applied(type, std::move(operands));
}

Math MathReader::applied(int type, std::vector<Math> x) {
  const Operator& known = operators().at(type);
  if (x.size() < known.least || x.size() > known.most)
    throw InputError({}, fmt::format("'{}' cannot take {} operands", known.text, x.size()));
  if (type == AST_MINUS && x.size() == 2) return difference(x[0], x[1]);
  if (type == AST_FUNCTION_LOG) return logarithm(x.back(), x.size() == 2 ? x[0] : number(10));
  if (type == AST_FUNCTION_ROOT && (x.size() == 1 || x[0]->equals(2))) return operation("sqrt", {x.back()});
  if (type == AST_FUNCTION_ROOT) return operation("^", {x[1], operation("/", {number(1), x[0]})});
  if (type == AST_FUNCTION_QUOTIENT) return whole_quotient(x);
  if (type == AST_FUNCTION_REM) return difference(x[0], operation("*", {x[1], whole_quotient(x)}));
  if (type == AST_LOGICAL_IMPLIES) return operation("or", {operation("not", {x[0]}), x[1]});
  if (type == AST_FUNCTION_PIECEWISE) {
    if (x.size() % 2 == 0) {
      completed_ = true;
      x.pop_back();
    }
    return piecewise_of(std::move(x));
  }
  if (type < AST_RELATIONAL_EQ || type > AST_RELATIONAL_NEQ) return operation(known.text, std::move(x));
  std::vector<Math> links;
  for (std::size_t i = 1; i < x.size(); ++i) links.push_back(operation(known.text, {x[i - 1], x[i]}));
  return operation("and", std::move(links));
}

Math MathReader::call(const std::string& id, const std::vector<Math>& arguments) {
  const auto found = lambdas_.find(id);
  if (found == lambdas_.end() || found->second == nullptr || LIBSBML(ASTNode_getType)(found->second) != AST_LAMBDA)
    throw InputError({}, "the function " + in_quotes(id) + " has no definition");
  const std::vector<const ASTNode_t*> parts = operands_of(found->second);
  if (parts.size() != arguments.size() + 1)
    throw InputError({}, fmt::format("the function {} cannot take {} arguments", in_quotes(id), arguments.size()));
  Locals bound;
  for (std::size_t i = 0; i < arguments.size(); ++i) bound[name_of(parts[i])] = arguments[i];
  return replaced(bodies_(id, [&] { return read(parts.back()); }), [&](const Math& leaf) -> Math {
    if (!leaf->is_name()) return nullptr;
    if (bound.contains(leaf->text)) return bound.at(leaf->text);
    throw InputError(
        {}, "the function " + in_quotes(id) + " names " + in_quotes(leaf->text) + ", which is not an argument");
  });
}

}  // namespace pavior::importer
