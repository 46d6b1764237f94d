#include "tests/oracle/jobs/design/equations.h"

#include <fmt/format.h>

#include <algorithm>

namespace pavior::oracle {
namespace {

const Texts kLinearTerms{"+ $K", "+ $K", "+ $k + $u", "+ $K*$o", "- $K*$o", "+ $k*($o - $s)", "+ 0.3*$K*$s"};
const Texts kKineticTerms{"+ $K",
                          "+ $K*$o",
                          "- $K*$s*$o",
                          "- $K*$s/($n + $s)",
                          "+ $k*$s*(1 - $s/$n)",
                          "+ $k*$o^$e/(1 + $o^$e)",
                          "+ $k/(1 + $o^$p)",
                          "+ $k*sqrt($o)",
                          "- $k*$s^1.5",
                          "- $k*sqrt(max($s, 0))",
                          "- $k*sqrt($s)"};
const Texts kGeneralTerms{"+ $K*sin($x)",
                          "- $k*cos($k*$x)",
                          "- $K*tanh($x - $k)",
                          "+ atan($k*$x)",
                          "- sinh($s/2)",
                          "+ $k/cosh($x)",
                          "+ tan(sin($x))",
                          "+ $k*log(1 + $x^2)",
                          "+ log10(2 + sin($k*$x))",
                          "+ $K*exp(-$x^2)",
                          "- $s^3",
                          "+ (1 + $x^2)^-$p",
                          "+ 2^-$x^2",
                          "+ $k*$f",
                          "- $f",
                          "+ saturate($x, $n)",
                          "- $k*abs($x - $n)",
                          "+ min($x, $K)",
                          "- max($s, $k, $o)",
                          "+ piecewise($x < $n, $k, $k)",
                          "+ piecewise($x > $n and t < $T, $k, 0)",
                          "- 0.2*$k*sign($x - $n)"};
const Texts kPartialTerms{"+ exp($p*log(z))", "+ log(z)",       "+ 0.1/($p - $n)", "+ sqrt($p - $n)",
                          "+ 0*log(z - $n)",  "+ asin($p - z)", "+ acosh($p + z)", "+ piecewise(z > 0, log(z), 1)"};

/// Rate constants are {a} and {b}, the condition that changes at t0 is {s}, and the conserved total is {total}.
struct RestingModel {
  Texts reactions, rates, at_rest;
  bool conserves = false, needs_range = false;
};
const RestingModel kRestingModels[] = {
    {{"-> x0: {s}", "x0 -> x1: {a}", "x1 ->: {b}"}, {"{s} - {a}*x0", "{a}*x0 - {b}*x1"}, {"{s}/{a}", "{s}/{b}"}},
    {{"x0 <-> x1: {s}*{a}, {b}"},
     {"{b}*x1 - {s}*{a}*x0", "{s}*{a}*x0 - {b}*x1"},
     {"{total}*{b}/({s}*{a} + {b})", "{total}*{s}*{a}/({s}*{a} + {b})"},
     true},
    {{"-> x0: {s}", "2 x0 -> x1: {a}", "x1 ->: {b}"},
     {"{s} - 2*{a}*x0^2", "{a}*x0^2 - {b}*x1"},
     {"sqrt({s}/(2*{a}))", "{s}/(2*{b})"},
     false,
     true},
    {{"2 x0 <-> 2 x1: {s}*{a}, {b}"},
     {"2*({b}*x1^2 - {s}*{a}*x0^2)", "2*({s}*{a}*x0^2 - {b}*x1^2)"},
     {"{total}/(1 + sqrt({s}*{a}/{b}))", "{total}/(1 + sqrt({b}/({s}*{a})))"},
     true}};

}  // namespace

// G(y) = G(e) for a rising G has the one solution y = e.
void Equations::add_algebraic(const Texts& continuous) {
  grammar_['a'] = continuous;
  const std::string value = grammar_.grow_any({"atan($a*$a)", "atan($a - $n)", "tanh($a + $a)"});
  const auto rising = fmt::runtime(dice_.among<const char*>({"{0}", "({0} + {0}^3/20)", "sinh({0}/3)"}));
  study_.definitions.push_back({"y", value});
  study_.equations.push_back(fmt::format("0 = {} - {}", fmt::format(rising, "y"), fmt::format(rising, value)));
  study_.algebraic.push_back({"y", "", -1.6, 1.7});
  grammar_.offer('x', {"y", "y"});
  grammar_.offer('K', {"(2 + y)", "(2 + y)"});
}

void Equations::add_rates(Terms terms, bool may_be_implicit) {
  const Texts& patterns = terms <= Terms::kLinear    ? kLinearTerms
                          : terms == Terms::kKinetic ? kKineticTerms
                                                     : kGeneralTerms;
  if (terms == Terms::kGeneral) study_.equations.emplace_back(kUserFunction);
  for (const std::string& state : states_) {
    grammar_['s'] = {state};
    grammar_['o'] = states_;
    if (states_.size() > 1) std::erase(grammar_['o'], state);
    std::string rate = grammar_.grow(dice_.chance(0.15)        ? "$K"
                                     : terms == Terms::kDriven ? "-$u*$s + $p + $u"
                                                               : "-$K*$s");
    for (int i = dice_.between(0, 2); i > 0; --i) {
      const std::string term = grammar_.grow_any(patterns);
      rate += dice_.chance(0.2) ? " + " + grammar_.define("d", "0 " + term) : " " + term;
    }
    study_.rates.push_back({state, rate});
  }
  if (states_.size() > 1 && dice_.chance(0.12)) add_fast_exchange();
  if (dice_.chance(0.05)) add_partial_term();
  write_rates(may_be_implicit && !study_.stiff && dice_.chance(0.1));
}

void Equations::add_fast_exchange() {
  study_.stiff = true;
  const int decades = dice_.between(2, 6);
  const std::string balance = grammar_.grow_any({"x0 - $n*x1", "$p*x0 - x1", "x0 + x0^3 - $n*x1"});
  const std::string flux = grammar_.define("fast", fmt::format("1e{}*({})", decades, balance));
  study_.rates[0].expression += " - " + flux;
  if (dice_.chance(0.7)) study_.rates[1].expression += " + " + flux;
}

/// With a state that may rest at zero, and a power of it that nothing uses.
void Equations::add_partial_term() {
  study_.partial = true;
  study_.rates[0].expression += " " + grammar_.grow_any(kPartialTerms);
  grammar_.define("unused", grammar_.grow("z^$p"));
  study_.rates.push_back({"z", grammar_.grow_any({"0", "-z", "-1"})});
  const std::string start = grammar_.grow_any({"0", "0", "1"});
  for (Experiment& experiment : study_.experiments) experiment.initial.push_back({"z", start});
}

/// Implicit equations are M x' = M f, for a matrix M whose diagonal dominates.
void Equations::write_rates(bool implicit) {
  const auto derivative = fmt::runtime(dice_.chance(0.1) ? "d{}/dt" : "{}'");
  for (const Quantity& row : study_.rates) {
    std::string left = fmt::format(derivative, row.name), right = row.expression;
    if (implicit) left = right = "0";
    for (const Quantity& column : implicit ? study_.rates : std::vector<Quantity>()) {
      const std::string entry = grammar_.grow(row == column ? "(2 + cos($k*$x))" : "0.3*tanh($k)");
      left += fmt::format(" + {}*{}'", entry, column.name);
      right += fmt::format(" + {}*({})", entry, column.expression);
    }
    study_.equations.push_back(fmt::format("{} = {}", left, right));
  }
}

Equations::Side Equations::random_side(int most) {
  Texts species = states_;
  dice_.shuffle(species);
  Side side;
  for (int left = dice_.between(0, most); left > 0 && side.size() < species.size(); left -= side.back().first)
    side.emplace_back(dice_.between(1, left), species[side.size()]);
  return side;
}

/// In a compartment the species are concentrations, and a whole rate is an amount per time.
void Equations::add_reaction(const Side& from, const Side& to, const std::string& size) {
  const auto text_of = [](const Side& side) {
    Texts terms;
    for (const auto& [count, species] : side)
      terms.push_back(count == 1 ? species : fmt::format("{} {}", count, species));
    return fmt::format("{}", fmt::join(terms, " + "));
  };
  const auto mass_action = [](std::string rate, const Side& side) {
    for (const auto& [count, species] : side) rate += fmt::format("*{}^{}", species, count);
    return rate;
  };
  const int kind = dice_.between(0, 4);
  std::string constants = grammar_.grow("$K"), flux = mass_action(constants, from);
  if (kind == 0) {
    const std::string backward = grammar_.grow("$k");
    flux += " - " + mass_action(backward, to);
    constants += ", " + backward;
  } else if (kind == 1) {
    constants = flux + grammar_.grow("/(1 + $x^2)");
    flux = fmt::format("{}/{}", constants, size);
  } else if (kind == 2 && !from.empty() && dice_.chance(0.2)) {
    study_.stiff = true;
    constants = "1e4*" + constants;
    flux = "1e4*" + flux;
  }
  study_.equations.push_back(fmt::format("{} {} {}: {}", text_of(from),
                                         kind == 0   ? "<->"
                                         : kind == 1 ? "=>"
                                                     : "->",
                                         text_of(to), constants));
  for (const auto& [side, sign] : {std::pair(&from, '-'), std::pair(&to, '+')}) {
    for (const auto& [count, species] : *side)
      std::ranges::find(study_.rates, species, &Quantity::name)->expression +=
          fmt::format(" {} {}*({})", sign, count, flux);
  }
}

void Equations::add_reactions() {
  const int compartment = dice_.between(0, 5);
  const std::string size = compartment == 0 ? "(3 + sin(t))" : compartment == 1 ? grammar_.grow("($n + $p^2)") : "1";
  if (compartment < 2) study_.equations.push_back(fmt::format("{} in {}", fmt::join(states_, ", "), size));
  for (const std::string& species : states_)
    study_.rates.push_back({species, compartment == 0 ? fmt::format("-{}*cos(t)/{}", species, size) : "0"});
  for (const std::string& species : states_) add_reaction({{1, species}}, random_side(1), size);
  for (int i = dice_.between(0, 2); i > 0; --i) {
    const Side from = random_side(2), to = random_side(2);
    if (from != to) add_reaction(from, to, size);
  }
}

void Equations::add_resting_model() {
  const RestingModel& model = kRestingModels[dice_.between(0, 3)];
  const std::string a = grammar_.grow("($n + $p^2)"), b = grammar_.grow_any({"$n", "($n + $p^2)"});
  const std::string total = grammar_.grow_any({"$n", "(1 + $p^2)"});
  const auto filled = [&](const std::string& pattern, const std::string& condition) {
    return fmt::format(fmt::runtime(pattern), fmt::arg("a", a), fmt::arg("b", b), fmt::arg("s", condition),
                       fmt::arg("total", total));
  };
  for (std::size_t i = 0; i < states_.size(); ++i)
    study_.rates.push_back({states_[i], filled(model.rates[i], "level")});
  if (model.needs_range || model.conserves || dice_.chance(0.5)) {
    for (const std::string& reaction : model.reactions) study_.equations.push_back(filled(reaction, "level"));
  } else {
    write_rates(false);
  }
  for (Experiment& experiment : study_.experiments) {
    const std::string before = grammar_.grow("$n");
    experiment.constants.push_back({"level", grammar_.grow("$n")});
    experiment.resting.constants = {{"level", before}};
    if (model.conserves) experiment.resting.initial = {{"x0", total}, {"x1", "0"}};
    if (model.needs_range) experiment.resting.ranges = {{"x0", "", 0, 5}};
    for (std::size_t i = 0; i < states_.size(); ++i) {
      const std::string factor = grammar_.grow_any({"", "", "$n*"});
      experiment.initial[i] = {.name = states_[i],
                               .expression = factor + filled(model.at_rest[i], before),
                               .written = fmt::format("{}steady({})", factor, states_[i])};
    }
  }
}

}  // namespace pavior::oracle
