#include "client/import/definitions.h"

#include <cmath>

namespace pavior::importer {
namespace {

using Known = std::optional<Exact>;

constexpr std::size_t kMostBits = 65'536;  // of an exact constant, as in a job

std::size_t bits_of(const Exact& x) {
  return mpz_sizeinbase(x.get_num_mpz_t(), 2) + mpz_sizeinbase(x.get_den_mpz_t(), 2);
}

Known whole_power(const Exact& base, const Exact& exponent) {
  if (exponent.get_den() != 1 || abs(exponent) * bits_of(base) > kMostBits || (base == 0 && exponent < 0)) return {};
  Exact power = 1;
  for (long i = std::abs(exponent.get_num().get_si()); i > 0; --i) power *= base;
  return exponent < 0 ? Exact(1 / power) : power;
}

Exact rounded_down(const Exact& x) {
  mpz_class whole;
  mpz_fdiv_q(whole.get_mpz_t(), x.get_num_mpz_t(), x.get_den_mpz_t());
  return whole;
}

bool holds(const Term& term, const std::vector<Exact>& x) {
  if (term.is_comparison()) {
    const char order = x[0] < x[1] ? '<' : x[0] > x[1] ? '>' : '=';
    return term.is("!=") ? order != '=' : term.text.find(order) != std::string::npos;
  }
  const auto true_ones = std::ranges::count(x, 1);
  if (term.is("and")) return true_ones == std::ssize(x);
  return term.is("or") ? true_ones > 0 : term.is("xor") ? true_ones % 2 == 1 : true_ones == 0;
}

Known exactly(const Term& term, const std::vector<Exact>& x) {
  if (term.is_condition()) return holds(term, x) ? 1 : 0;
  if (term.is("+") || term.is("*")) {
    Exact result = term.is("*") ? 1 : 0;
    for (const Exact& operand : x) {
      result = term.is("*") ? Exact(result * operand) : Exact(result + operand);
      if (bits_of(result) > kMostBits) return {};
    }
    return result;
  }
  if (term.is("-")) return Exact(-x[0]);
  if (term.is("/") && x[1] != 0 && bits_of(x[0]) + bits_of(x[1]) <= kMostBits) return Exact(x[0] / x[1]);
  if (term.is("^")) return whole_power(x[0], x[1]);
  if (term.is("abs")) return Exact(abs(x[0]));
  if (term.is("floor")) return rounded_down(x[0]);
  if (term.is("ceil")) return Exact(-rounded_down(-x[0]));
  if (term.is("min")) return std::ranges::min(x);
  if (term.is("max")) return std::ranges::max(x);
  return {};
}

Known in_doubles(const Term& term, const std::vector<Exact>& x) {
  double result = NAN;
  if (term.is("^")) result = std::pow(x[0].get_d(), x[1].get_d());
  if (term.is("sqrt")) result = std::sqrt(x[0].get_d());
  if (term.is("exp")) result = std::exp(x[0].get_d());
  if (term.is("log")) result = std::log(x[0].get_d());
  if (term.is("log2")) result = std::log2(x[0].get_d());
  if (term.is("log10")) result = std::log10(x[0].get_d());
  return std::isfinite(result) ? Known(shortest_decimal(result)) : std::nullopt;
}

}  // namespace

Dependence Dependence::varying(const SbmlModel& model) {
  return {model, [&model](const Term& leaf) { return leaf.is_time() || model.at(leaf.text).is_state(); }};
}

Dependence Dependence::on(const SbmlModel& model, std::set<std::string> ids) {
  return {model, [ids = std::move(ids)](const Term& leaf) { return ids.contains(leaf.text); }};
}

bool Dependence::operator()(const Math& math) {
  const Nesting nesting;
  if ((math->is_time() || math->is_name()) && counts_(*math)) return true;
  if (!math->is_name()) return std::ranges::any_of(math->operands, std::ref(*this));
  const Math& assignment = model_.at(math->text).assignment;
  return assignment && known_(math->text, [&] { return (*this)(assignment); });
}

Math Substitution::operator()(const Math& math) {
  return replaced(math, [&](const Math& leaf) -> Math {
    if (!leaf->is_name()) return leaf->is_time() ? meaning_(*leaf).math : nullptr;
    return known_(leaf->text, [&]() -> Math {
      Meaning meaning = meaning_(*leaf);
      if (!meaning.math) meaning = {model_.at(leaf->text).assignment, Meaning::kOnlyIfChanged};
      if (!meaning.math || meaning.use == Meaning::kAsItIs) return meaning.math;
      Math written = (*this)(meaning.math);
      return written == meaning.math && meaning.use == Meaning::kOnlyIfChanged ? nullptr : written;
    });
  });
}

Known Evaluation::of_name(const std::string& id) {
  const auto constant = constants_.find(id);
  const Math& meaning = constant == constants_.end() ? model_.at(id).assignment : constant->second;
  return meaning ? known_(id, [&] { return (*this)(meaning); }) : std::nullopt;
}

Known Evaluation::operator()(const Math& math) {
  const Nesting nesting;
  if (math->is_number()) return math->value;
  if (math->is_time()) return time_;
  if (math->is_name()) return of_name(math->text);
  const std::vector<Math>& operands = math->operands;
  if (math->is("piecewise")) {
    for (std::size_t i = 0; i + 1 < operands.size(); i += 2) {
      const Known taken = (*this)(operands[i]);
      if (taken != 0) return taken ? (*this)(operands[i + 1]) : taken;
    }
    return (*this)(operands.back());
  }
  std::vector<Exact> values;
  for (const Math& operand : operands) {
    Known value = (*this)(operand);
    if (value == 0 && math->is("*")) return value;
    if (value) values.push_back(*value);
  }
  if (values.size() < operands.size()) return {};
  Known result = exactly(*math, values);
  return result || !may_round_ ? result : in_doubles(*math, values);
}

}  // namespace pavior::importer
