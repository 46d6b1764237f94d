#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "tests/oracle/jobs/design/equations.h"
#include "tests/oracle/jobs/design/random_study.h"

namespace pavior::oracle {
namespace {

const Texts kPlainCoefficients{"$k", "$k", "$k", "$k", "$k", "$k*$k", "($k + $k)", "$k/(1 + $k^2)", "exp(-$k)"};
const Texts kTimedCoefficients{"$k*exp(-$k*t)",
                               "sin($k*t)**2",
                               "(1 + cos(pi*t))",
                               "piecewise(t < $T, $k, $k)",
                               "piecewise(t >= $T, $k, 0)",
                               "piecewise(t <= $T, 0, $T > t, $k, $k)",
                               "piecewise($T <= t < $T or t == $T, $k, 0)",
                               "$k*(not t > $T)",
                               "abs(t - $T)",
                               "$k*max($T - t, 0)^$e",
                               "$k*max(t - $T, 0)^$e",
                               "min(t - $T, $k, 1)"};
const Texts kInputCoefficients{"piecewise($u > 0, $k, $k)",
                               "piecewise($u <= 0.5, $k, $k)",
                               "piecewise($u != 0 and $u < 1, $k, 1)",
                               "max($u - 0.5, 0)",
                               "$k*sign($u)",
                               "max($u, 0)^$e"};
const Texts kLags{"piecewise(t < $p, 0, $k)",
                  "max(t - $p, 0)",
                  "piecewise(t - $p > $T, $k, $k)",
                  "min(t, $p)",
                  "max(t - $p, 0)^$e",
                  "piecewise(t < $p, 0, 1 - exp($p - t))"};
/// Each is defined wherever its argument is.
const Texts kRareFunctions{"asin($h)",
                           "acos($h)",
                           "atanh($h)",
                           "asinh($x)",
                           "acosh(2 + $h)",
                           "ln(1 + $h)",
                           "log2(1 + $h)",
                           "pow(1 + $h, $k)",
                           "sec($h)",
                           "csc(1 + $h)",
                           "cot(1 + $h)",
                           "sech($x)",
                           "csch(1 + $h)",
                           "coth(1 + $h)",
                           "asec($h - 2)",
                           "acsc($h - 2)",
                           "acot($h - 1)",
                           "asech(0.5 + $h/3)",
                           "acsch($h - 1)",
                           "acoth(2 + $h)",
                           "$h*floor(-1.5)*ceil(0.2)/factorial(3)",
                           "xor($x > $n, t > $T)"};
const Texts kOutputs{"$x + $x",
                     "$x - $k*$x",
                     "$k*$x",
                     "$K*$x",
                     "$x + $u",
                     "log10(0.1 + $x^2)",
                     "$x/(1 + $x^2)",
                     "max($x, $n)",
                     "1/(1 + exp($k - $x))",
                     "max($x, 0)^$e",
                     "abs($x - $k)",
                     "piecewise($x > $n, $x, 0)",
                     "$f",
                     "$x + $f"};
const Texts kRegressions{"$p*w + $k",       "$p/(1 + (($n + $k^2)/w)^$p)", "$k*exp(-$p*w) + $p",
                         "$p*w/($k^2 + w)", "$p*max(w - $k, 0)",           "$p*sin($p*w + $k)",
                         "$k*w^$p"};
const Texts kFunctionsOfParameters{"$p", "$p*$q", "$p - $q", "$q/(1 + $p^2)", "exp(-$p) + $q", "max($p, $q)"};

class Designer {
 public:
  explicit Designer(test::Dice& dice) : dice_(dice) {}

  Study design() && {
    study_.noisy = dice_.chance(0.2);
    study_.has_predictor = dice_.chance(0.1);
    grammar_['e'] = {"0.5", "1.3", "1.5", "2", "2.5"};
    grammar_['k'] = {"$p", "$p", "$p", "$n"};
    grammar_['f'] = kRareFunctions;
    grammar_['h'] = {"0.9*sin($x)", "0.5*tanh($k*$x)"};
    for (int i = dice_.among({1, 1, 1, 1, 2, 2, 2, 3, 4}); i > 0; --i) add_parameter();
    study_.has_predictor&& dice_.chance(0.5) ? design_regression() : design_dynamics();
    add_functions_of_parameters();
    dice_.shuffle(study_.equations);
    study_.hidden.seed = dice_.seed();
    return std::move(study_);
  }

 private:
  enum class Family : std::uint8_t { kDriven, kLinear, kKinetic, kGeneral, kReactions, kResting };

  void design_regression() {
    study_.landmarks = {0};
    study_.experiments.emplace_back().constants = {constant("c1")};
    grammar_.offer('k', {"c1"});
    add_experiments();
    study_.outputs = {grammar_.define("out", grammar_.grow_any(kRegressions))};
  }

  void design_dynamics() {
    study_.start = dice_.among({0, 0, 0, 0, -20, 7, 40});
    study_.end = study_.start + dice_.among({10, 20, 40, 40, 80});
    study_.landmarks = {study_.start, study_.end};
    family_ = static_cast<Family>(dice_.among({0, 0, 0, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 5}));
    for (int i = family_ == Family::kResting ? 2 : dice_.among({1, 1, 1, 2, 2, 3}); i > 0; --i)
      states_.push_back(fmt::format("x{}", states_.size()));
    grammar_['x'] = grammar_['v'] = states_;
    nonnegative_ = family_ == Family::kKinetic || family_ >= Family::kReactions || dice_.chance(0.5);
    algebraic_ = Family::kDriven < family_ && family_ < Family::kReactions && dice_.chance(0.1);
    dosed_ = dice_.chance(0.4);
    plain_doses_ = dice_.chance(0.4);
    choose_coefficients();
    study_.experiments.push_back(first_experiment());
    add_experiments();
    add_equations();
    add_outputs();
  }

  /// Most models have few kinds of coefficient, since one rough term sends the whole model down the cautious paths.
  void choose_coefficients() {
    grammar_.offer('K', kPlainCoefficients);
    if (study_.has_predictor && dice_.chance(0.5)) grammar_.offer('K', {"w", "$p*w", "w/(w + $p^2)"});
    if (family_ == Family::kDriven) return;
    if (dice_.chance(0.35)) grammar_.offer('K', kTimedCoefficients);
    if (dice_.chance(0.12)) grammar_.offer('K', kLags);
  }

  void add_parameter() {
    const int exponent = dice_.chance(0.15) ? dice_.between(-9, 6) : 0;
    const double hidden = with_digits(grammar_.number(0.2, 2) * std::pow(10, exponent), 2);
    const int kind = dice_.between(0, 19);
    const double reach = kind < 3 ? 1000 : kind < 8 ? 4 : 1.5;
    Parameter p{fmt::format("p{}", study_.parameters.size()), hidden, hidden};
    if (dice_.chance(0.95)) p.lo = with_digits(hidden / grammar_.number(1.05, reach), 3);
    if (dice_.chance(0.95)) p.hi = with_digits(hidden * grammar_.number(1.05, reach), 3);
    p.logarithmic = kind < 2 || kind == 4 || kind == 8;
    if (kind == 2 || kind == 3) p.lo = 0;
    if (kind == 5) p.lo = -p.lo;
    if (kind == 19) p.lo = p.hi = hidden;
    if (dice_.chance(0.15)) p.guess = dice_.among({p.lo, hidden, p.hi});
    study_.stiff = study_.stiff || p.hi > 50 * hidden;
    grammar_.offer('p', {exponent == 0 ? p.name : fmt::format("(1e{}*{})", -exponent, p.name)});
    study_.parameters.push_back(p);
    study_.hidden.parameters.push_back(hidden);
  }

  Quantity uncertain(const std::string& name, double lo) {
    return {name, "", lo, with_digits(lo + grammar_.number(0.002, 0.2), 6)};
  }

  Quantity constant(const std::string& name) {
    if (dice_.chance(0.4)) return uncertain(name, grammar_.number(0.2, 2));
    return {name, grammar_.grow_any({"$n", "$n", "0", "$n*$p", "$n/3"})};
  }

  Quantity initial(const std::string& name) {
    if (dice_.chance(0.12)) return uncertain(name, dice_.chance(0.3) ? 0 : grammar_.number(0.2, 2));
    if (!nonnegative_ && dice_.chance(0.3)) return {name, grammar_.grow_any({"-$n", "$n - $p"})};
    return {name, grammar_.grow_any({"0", "0", "$n", "$n", "$n", "$p", "$c", "$n*$k"})};
  }

  /// Rows differ by much, as where a pump is switched on and off.
  Series input(const std::string& name, bool linear) {
    Series series{.name = name, .linear = linear};
    std::set<int> ticks{study_.start - (dice_.chance(0.2) ? dice_.between(1, 9) : 0)};
    for (int i = dice_.between(0, 4); i > 0; --i) ticks.insert(dice_.chance(0.3) ? study_.start + i : grammar_.tick());
    if (dice_.chance(0.1)) ticks.insert(study_.end + 5);
    const int bounds = dice_.between(0, 11);
    if (bounds < 2 || bounds == 4) series.abs = grammar_.number(0.005, 0.2);
    if (bounds == 2) series.rel = grammar_.number(0.005, 0.1);
    for (const int at : ticks) {
      Reading& row = series.rows.emplace_back(
          Reading{at, dice_.chance(0.5) ? dice_.among({0.0, 0.0, 0.0, 0.5, 1.0, 10.0}) : grammar_.number(0.2, 5)});
      if (bounds == 3 || (bounds == 4 && dice_.chance(0.5))) row.abs = grammar_.number(0.005, 0.2);
      if (bounds == 5) row.rel = grammar_.number(0.005, 0.1);
    }
    if (dice_.chance(0.3)) series.rows[0].value = dice_.among({0.0, 5.0});
    return series;
  }

  Dose dose(bool may_set) {
    Dose dose{algebraic_ ? states_[0] : dice_.among(states_), "", {grammar_.tick()}};
    const int kind = plain_doses_ ? 0 : dice_.between(0, may_set ? 3 : 2);
    dose.sets = kind == 3;
    if (!dose.sets && dice_.chance(0.5)) dose.at.push_back(grammar_.tick());
    if (dice_.chance(0.3)) {
      dose.every = dice_.between(1, 12);
      dose.count = dice_.between(1, dose.sets ? 2 : 4);
    }
    if (kind == 2)
      dose.duration =
          dice_.chance(0.3) ? grammar_.grow("($n/4 + $p^2)") : fmt::format("{}", time_of(dice_.between(1, 15)));
    dose.amount = grammar_.grow_any(kind == 3   ? Texts{"0", "$p", "$n*$v", "$v + $v", "$v*$k"}
                                    : kind == 2 ? Texts{"$n", "($n + $p^2)"}
                                                : Texts{"$n", "$n", "$p", "$n*$p", "$c", nonnegative_ ? "1" : "-$n"});
    // Its factor keeps the time off the grid, where rounding would decide which comes first.
    if ((kind == 1 || kind == 2) && dice_.chance(0.4)) dose.lag = grammar_.grow("0.137*$p^2");
    dose.measured_after = !plain_doses_ && kind != 2 && dice_.chance(0.4);
    return dose;
  }

  std::vector<Dose> doses() {
    std::vector<Dose> all;
    for (int i = dosed_ ? dice_.between(1, 2) : 0; i > 0; --i) all.push_back(dose(i == 1));
    return all;
  }

  Experiment first_experiment() {
    const bool driven = family_ == Family::kDriven;
    Experiment first;
    first.start = study_.start;
    for (int i = dice_.among({0, 0, 1, 1, 2}); i > 0; --i) {
      first.constants.push_back(constant(fmt::format("c{}", i)));
      grammar_.offer('c', {first.constants.back().name});
      grammar_.offer('k', {"$c"});
    }
    for (int i = driven ? 2 : dice_.among({0, 0, 0, 1, 1, 2}); i > 0; --i) {
      first.inputs.push_back(input(fmt::format("u{}", i), dice_.chance(driven ? 0.1 : 0.45)));
      grammar_.offer('u', {first.inputs.back().name});
      grammar_.offer('k', {"$u", "$u"});
    }
    if (!first.inputs.empty()) grammar_.offer('K', dice_.chance(0.3) ? kInputCoefficients : Texts{"$u", "$u", "$u*$p"});
    for (const std::string& state : states_) first.initial.push_back(initial(state));
    first.doses = doses();
    return first;
  }

  void add_experiments() {
    if (dice_.chance(0.7)) return;
    study_.experiments[0].name = "a";
    for (int e = dice_.among({0, 1, 1, 1, 2}); e > 0; --e) {
      Experiment next = study_.experiments[0];
      next.name = std::string(1, static_cast<char>('a' + e));
      if (next.inputs.empty() && !states_.empty() && dice_.chance(0.3)) next.start -= dice_.between(1, 10);
      for (Quantity& q : next.constants) q = dice_.chance(0.4) ? constant(q.name) : q;
      for (Quantity& q : next.initial) q = dice_.chance(0.4) ? initial(q.name) : q;
      for (Series& s : next.inputs) s = dice_.chance(0.6) ? input(s.name, s.linear) : s;
      if (dice_.chance(0.5)) next.doses = dice_.chance(0.3) ? std::vector<Dose>() : doses();
      study_.experiments.push_back(std::move(next));
    }
  }

  void add_equations() {
    Equations equations(study_, states_, grammar_, dice_);
    if (family_ == Family::kReactions) return equations.add_reactions();
    if (family_ == Family::kResting) return equations.add_resting_model();
    if (algebraic_) {
      Texts continuous{"$p", "t"};
      for (std::size_t i = dosed_ ? 1 : 0; i < states_.size(); ++i) continuous.insert(continuous.end(), 2, states_[i]);
      for (const Series& s : study_.experiments[0].inputs) continuous.push_back(s.linear ? s.name : "t");
      equations.add_algebraic(continuous);
    }
    // An infusion needs a derivative that one equation gives.
    equations.add_rates(static_cast<Terms>(family_), !dosed_ || plain_doses_);
  }

  void add_outputs() {
    study_.outputs = grammar_['x'];
    if (study_.has_predictor) study_.outputs = {grammar_.grow("$x*w"), grammar_.grow("$x + $p/w")};
    study_.outputs.push_back(states_[0]);
    const std::string output = grammar_.grow_any(kOutputs);
    study_.outputs.push_back(dice_.chance(0.5) ? grammar_.define("out", output) : output);
  }

  /// The constraints get their ranges once the hidden vector is measured.
  void add_functions_of_parameters() {
    const std::vector<Quantity>& constants = study_.experiments[0].constants;
    grammar_['q'] = {"$p", study_.experiments.size() == 1 && !constants.empty() ? constants[0].name : "$n"};
    while (dice_.chance(0.12)) study_.constraints.push_back({"", grammar_.grow_any(kFunctionsOfParameters)});
    while (dice_.chance(0.12))
      study_.derived.push_back({fmt::format("g{}", study_.derived.size()), grammar_.grow_any(kFunctionsOfParameters)});
  }

  test::Dice& dice_;
  Study study_;
  Grammar grammar_{study_, dice_};
  Family family_ = Family::kLinear;
  Texts states_;
  bool algebraic_ = false, dosed_ = false;
  bool plain_doses_ = false;  ///< each adds to a state at once, at a known time
  bool nonnegative_ = false;  ///< the initial values and the doses are
};

}  // namespace

Study random_design(test::Dice& dice) { return Designer(dice).design(); }

}  // namespace pavior::oracle
