#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "tests/oracle/jobs/design/random_study.h"

namespace pavior::oracle {
namespace {

using Texts = std::vector<std::string>;

// Models are grown from patterns. In a pattern, $ and a letter stands for one of that letter's alternatives:
//   p c u   a parameter, a constant, an input        n e   a positive number, an exponent
//   x s o   any state, the equation's own, another   T     a time on the grid
//   k       any of p, c, u and n                     K     a coefficient that may change with time, but not with a
//   state
const Texts kPlainCoefficients{"$k", "$k", "$k", "$k", "$k", "$k*$k", "($k + $k)", "$k/(1 + $k^2)", "exp(-$k)"};
const Texts kTimedCoefficients{"$k*exp(-$k*t)",
                               "sin($k*t)**2",
                               "(1 + cos(pi*t))",
                               "piecewise(t < $T, $k, $k)",
                               "piecewise(t >= $T, $k, 0)",
                               "piecewise(t <= $T, 0, $T > t, $k, $k)",
                               "abs(t - $T)",
                               "$k*max($T - t, 0)^$e",
                               "$k*max(t - $T, 0)^$e",
                               "min(t - $T, $k, 1)"};
const Texts kInputCoefficients{"piecewise($u > 0, $k, $k)", "piecewise($u <= 0.5, $k, $k)", "max($u - 0.5, 0)",
                               "$k*sign($u)", "max($u, 0)^$e"};
const Texts kLags{"piecewise(t < $p, 0, $k)", "max(t - $p, 0)", "piecewise(t - $p > $T, $k, $k)", "min(t, $p)"};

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
                          "- $k*sqrt(max($s, 0))"};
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
                          "- $k*abs($x - $n)",
                          "+ min($x, $K)",
                          "- max($s, $k, $o)",
                          "+ piecewise($x < $n, $k, $k)",
                          "- 0.2*$k*sign($x - $n)"};
const Texts kPartialTerms{"+ exp($p*log($z))", "+ log($z)", "+ 0.1/($p - $n)", "+ sqrt($p - $n)", "+ 0*log($z - $n)"};
const Texts kOutputs{"$x + $x",       "$x - $k*$x",   "$k*$x",
                     "$K*$x",         "$x + $u",      "log10(0.1 + $x^2)",
                     "$x/(1 + $x^2)", "max($x, $n)",  "1/(1 + exp($k - $x))",
                     "max($x, 0)^$e", "abs($x - $k)", "piecewise($x > $n, $x, 0)"};

const Texts kRegressions{"$p*w + $k",     "$p/(1 + ($k/w)^$p)", "$k*exp(-$p*w) + $p",
                         "$p*w/($k + w)", "$p*max(w - $k, 0)",  "$p*sin($p*w + $k)",
                         "$k*w^$p"};
const Texts kFunctionsOfParameters{"$p", "$p*$q", "$p - $q", "$q/(1 + $p^2)", "exp(-$p) + $q", "max($p, $q)"};

class Designer {
 public:
  explicit Designer(test::Dice& dice) : dice_(dice) {}

  Study design() && {
    study_.start = dice_.among({0, 0, 0, 0, -20, 7, 40});
    study_.end = study_.start + dice_.among({10, 20, 40, 40, 80});
    study_.landmarks = {study_.start, study_.end};
    alternatives_['e'] = {"0.5", "1.3", "1.5", "2", "2.5"};
    alternatives_['k'] = {"$p", "$p", "$p", "$n"};
    study_.noisy = dice_.chance(0.2);
    study_.has_predictor = dice_.chance(0.1);
    driven_ = dice_.chance(0.2);
    choose_coefficients();
    for (int i = dice_.among({1, 1, 1, 1, 2, 2, 2, 3, 4}); i > 0; --i) add_parameter();
    if (study_.has_predictor && dice_.chance(0.5)) {
      design_regression();
    } else {
      design_dynamics();
    }
    if (dice_.chance(0.3)) add_experiments();
    add_functions_of_parameters();
    dice_.shuffle(study_.equations);
    study_.hidden.seed = dice_.seed();
    return std::move(study_);
  }

 private:
  void design_regression() {
    study_.start = study_.end = 0;
    study_.landmarks = {0};
    study_.experiments.emplace_back().constants = {constant("c1")};
    offer('k', {"c1"});
    study_.outputs = {define("out", grown(dice_.among(kRegressions)))};
  }

  void design_dynamics() {
    if (study_.has_predictor && dice_.chance(0.5)) offer('K', {"w", "$p*w", "w/(w + $p)"});
    for (int i = dice_.among({1, 1, 1, 2, 2, 3}); i > 0; --i) states_.push_back(fmt::format("x{}", states_.size()));
    alternatives_['x'] = states_;
    nonnegative_ = dice_.chance(0.6);
    if (dice_.chance(0.35)) dosed_ = dice_.among(states_);
    study_.experiments.push_back(first_experiment());
    if (!driven_ && dice_.chance(0.1)) add_algebraic();
    add_rates();
    add_outputs();
  }

  /// The constraints get their ranges once the hidden vector is measured.
  void add_functions_of_parameters() {
    alternatives_['q'] = {"$p",
                          study_.experiments.size() == 1 && !study_.experiments[0].constants.empty() ? "c1" : "$n"};
    while (dice_.chance(0.12)) study_.constraints.push_back({"", grown(dice_.among(kFunctionsOfParameters))});
    while (study_.experiments.size() == 1 && dice_.chance(0.12))
      study_.derived.push_back({fmt::format("g{}", study_.derived.size()), grown(dice_.among(kFunctionsOfParameters))});
  }

  double number(double lo, double hi) { return with_digits(lo * std::pow(hi / lo, dice_.share()), 2); }

  int tick() {
    if (dice_.chance(0.3)) return dice_.among(study_.landmarks);
    return study_.landmarks.emplace_back(dice_.between(study_.start, study_.end));
  }

  /// Each parameter, constant and input is used once before any is used again.
  std::string alternative(char letter) {
    if (letter == 'n') return fmt::format("{}", number(0.2, 2));
    if (letter == 'T') return fmt::format("({})", time_of(tick()));
    const Texts& all = alternatives_[letter];
    if (all.empty()) return "$n";
    const std::size_t used = uses_[letter]++;
    return std::string_view("pcu").find(letter) != std::string_view::npos && used < all.size() ? all[used]
                                                                                               : dice_.among(all);
  }

  std::string grown(std::string pattern) {
    for (std::size_t at = 0; (at = pattern.find('$', at)) != std::string::npos;)
      pattern.replace(at, 2, alternative(pattern[at + 1]));
    return pattern;
  }

  void offer(char letter, const Texts& more) {
    alternatives_[letter].insert(alternatives_[letter].end(), more.begin(), more.end());
  }

  /// Most models have few kinds of coefficient, since one rough term sends the whole model down the cautious paths.
  void choose_coefficients() {
    offer('K', kPlainCoefficients);
    if (driven_) return;
    if (dice_.chance(0.35)) offer('K', kTimedCoefficients);
    if (dice_.chance(0.1)) offer('K', kLags);
  }

  void add_parameter() {
    const int exponent = dice_.chance(0.15) ? dice_.between(-9, 6) : 0;
    const double unit = std::pow(10, exponent), hidden = with_digits(number(0.2, 2) * unit, 2);
    const int kind = dice_.between(0, 19);
    const double reach = kind < 3 ? 1000 : kind < 8 ? 4 : 1.5;
    Parameter p{fmt::format("p{}", study_.parameters.size()), hidden, hidden};
    if (dice_.chance(0.95)) p.lo = with_digits(hidden / number(1.05, reach), 3);
    if (dice_.chance(0.95)) p.hi = with_digits(hidden * number(1.05, std::min(reach, 50.0)), 3);
    p.logarithmic = kind < 2 || kind == 4 || kind == 8;
    if (kind == 2 || kind == 3) p.lo = 0;
    if (kind == 5) p.lo = -p.lo;
    if (kind == 19) p.lo = p.hi = hidden;
    if (dice_.chance(0.15)) p.guess = dice_.among({p.lo, hidden, p.hi});
    offer('p', {exponent == 0 ? p.name : fmt::format("(1e{}*{})", -exponent, p.name)});
    study_.parameters.push_back(p);
    study_.hidden.parameters.push_back(hidden);
  }

  Quantity uncertain(const std::string& name, double lo) {
    return {name, "", lo, with_digits(lo + number(0.002, 0.2), 6)};
  }

  Quantity constant(const std::string& name) {
    if (dice_.chance(0.4)) return uncertain(name, number(0.2, 2));
    return {name, grown(dice_.among<const char*>({"$n", "$n", "0", "$n*$p", "$n/3"}))};
  }

  Quantity initial(const std::string& name) {
    if (dice_.chance(0.12)) return uncertain(name, dice_.chance(0.3) ? 0 : number(0.2, 2));
    if (!nonnegative_ && dice_.chance(0.3)) return {name, grown(dice_.among<const char*>({"-$n", "$n - $p"}))};
    return {name, grown(dice_.among<const char*>({"0", "0", "$n", "$n", "$n", "$p", "$c", "$n*$k"}))};
  }

  /// Rows differ by much, as where a pump is switched on and off.
  Series input(const std::string& name, bool linear) {
    Series series{.name = name, .linear = linear};
    std::set<int> ticks{study_.start - (dice_.chance(0.2) ? dice_.between(1, 9) : 0)};
    for (int i = dice_.between(0, 4); i > 0; --i) ticks.insert(dice_.chance(0.3) ? study_.start + i : tick());
    if (dice_.chance(0.1)) ticks.insert(study_.end + 5);
    const int bounds = dice_.between(0, 11);
    if (bounds < 2 || bounds == 4) series.abs = number(0.005, 0.2);
    if (bounds == 2) series.rel = number(0.005, 0.1);
    for (const int at : ticks) {
      Reading& row = series.rows.emplace_back(
          Reading{at, dice_.chance(0.5) ? dice_.among({0.0, 0.0, 0.0, 0.5, 1.0, 10.0}) : number(0.2, 5)});
      if (bounds == 3 || (bounds == 4 && dice_.chance(0.5))) row.abs = number(0.005, 0.2);
      if (bounds == 5) row.rel = number(0.005, 0.1);
    }
    if (dice_.chance(0.3)) series.rows[0].value = dice_.among({0.0, 5.0});
    return series;
  }

  std::vector<Dose> doses() {
    std::vector<Dose> all(dosed_.empty() ? 0 : dice_.between(1, 2));
    for (Dose& dose : all) {
      dose.to = study_.algebraic.empty() && uses_['x'] > 0 ? dice_.among(states_) : dosed_;
      dose.amount = grown(dice_.among<const char*>({"$n", "$n", "$p", "$n*$p", "$c", nonnegative_ ? "1" : "-$n"}));
      for (int i = dice_.between(1, 2); i > 0; --i) dose.at.push_back(tick());
      if (dice_.chance(0.7)) continue;
      dose.every = dice_.between(1, 12);
      dose.count = dice_.between(1, 4);
    }
    return all;
  }

  Experiment first_experiment() {
    Experiment first;
    for (int i = dice_.among({0, 0, 1, 1, 2}); i > 0; --i) {
      first.constants.push_back(constant(fmt::format("c{}", i)));
      offer('c', {first.constants.back().name});
      offer('k', {"$c"});
    }
    for (int i = driven_ ? 2 : dice_.among({0, 0, 0, 1, 1, 2}); i > 0; --i) {
      first.inputs.push_back(input(fmt::format("u{}", i), dice_.chance(driven_ ? 0.1 : 0.45)));
      offer('u', {first.inputs.back().name});
      offer('k', {"$u", "$u"});
    }
    if (!first.inputs.empty()) offer('K', dice_.chance(0.3) ? kInputCoefficients : Texts{"$u", "$u", "$u*$p"});
    for (const std::string& state : states_) first.initial.push_back(initial(state));
    first.doses = doses();
    return first;
  }

  void add_experiments() {
    study_.experiments[0].name = "a";
    for (int e = dice_.among({0, 1, 1, 1, 2}); e > 0; --e) {
      Experiment next = study_.experiments[0];
      next.name = std::string(1, static_cast<char>('a' + e));
      for (Quantity& q : next.constants) q = dice_.chance(0.4) ? constant(q.name) : q;
      for (Quantity& q : next.initial) q = dice_.chance(0.4) ? initial(q.name) : q;
      for (Series& s : next.inputs) s = dice_.chance(0.6) ? input(s.name, s.linear) : s;
      if (dice_.chance(0.5)) next.doses = dice_.chance(0.3) ? std::vector<Dose>() : doses();
      study_.experiments.push_back(std::move(next));
    }
  }

  std::string define(const std::string& prefix, const std::string& expression) {
    std::string name = fmt::format("{}{}", prefix, study_.definitions.size());
    study_.definitions.push_back({name, expression});
    study_.equations.push_back(fmt::format("{} = {}", name, expression));
    return name;
  }

  // G(y) = G(e) for a rising G has the one solution y = e. Such an equation holds nothing that jumps.
  void add_algebraic() {
    offer('a', {"$p", "t"});
    for (const std::string& state : states_) offer('a', state == dosed_ ? Texts() : Texts{state, state});
    for (const Series& s : study_.experiments[0].inputs) offer('a', s.linear ? Texts{s.name} : Texts());
    const std::string value = grown(dice_.among<const char*>({"atan($a*$a)", "atan($a - $n)", "tanh($a + $a)"}));
    const auto rising = fmt::runtime(dice_.among<const char*>({"{0}", "({0} + {0}^3/20)", "sinh({0}/3)"}));
    study_.definitions.push_back({"y", value});
    study_.equations.push_back(fmt::format("0 = {} - {}", fmt::format(rising, "y"), fmt::format(rising, value)));
    study_.algebraic.push_back({"y", "", -1.6, 1.7});
    offer('x', {"y", "y"});
    offer('K', {"(2 + y)", "(2 + y)"});
  }

  void add_rates() {
    const int family = driven_ ? 0 : dice_.between(1, 10);
    const Texts& terms = family < 5 ? kLinearTerms : family < 8 && nonnegative_ ? kKineticTerms : kGeneralTerms;
    for (const std::string& state : states_) {
      alternatives_['s'] = {state};
      alternatives_['o'] = states_;
      if (states_.size() > 1) std::erase(alternatives_['o'], state);
      std::string rate = dice_.chance(0.85) ? grown(driven_ ? "-$u*$s + $p + $u" : "-$K*$s") : grown("$K");
      for (int i = dice_.between(0, 2); i > 0; --i) {
        const std::string term = grown(dice_.among(terms));
        rate += dice_.chance(0.2) ? " + " + define("d", "0 " + term) : " " + term;
      }
      study_.rates.push_back({state, rate});
    }
    if (states_.size() > 1 && dice_.chance(0.1)) add_fast_exchange();
    if (dice_.chance(0.04)) add_partial_term();
    write_rates(!study_.stiff && dice_.chance(0.07));
  }

  void add_fast_exchange() {
    study_.stiff = true;
    const int decades = dice_.between(2, 3);
    const std::string balance = grown(dice_.among<const char*>({"x0 - $n*x1", "$p*x0 - x1", "x0*abs(x0) - $n*x1"}));
    const std::string flux = define("fast", fmt::format("1e{}*({})", decades, balance));
    study_.rates[0].expression += " - " + flux;
    study_.rates[1].expression += " + " + flux;
  }

  /// With a state that may rest at zero, and a power of it that nothing uses.
  void add_partial_term() {
    study_.partial = true;
    alternatives_['z'] = {"z"};
    study_.rates[0].expression += " " + grown(dice_.among(kPartialTerms));
    define("unused", grown("z^$p"));
    study_.rates.push_back({"z", dice_.among<const char*>({"0", "-z", "-1"})});
    study_.experiments[0].initial.push_back({"z", dice_.among<const char*>({"0", "0", "1"})});
  }

  /// Implicit equations are M x' = M f, for a matrix M whose diagonal dominates.
  void write_rates(bool implicit) {
    for (const Quantity& row : study_.rates) {
      std::string left = row.name + "'", right = row.expression;
      if (implicit) left = right = "0";
      for (const Quantity& column : implicit ? study_.rates : std::vector<Quantity>()) {
        const std::string entry = grown(row == column ? "(2 + cos($k*$x))" : "0.3*tanh($k)");
        left += fmt::format(" + {}*{}'", entry, column.name);
        right += fmt::format(" + {}*({})", entry, column.expression);
      }
      study_.equations.push_back(fmt::format("{} = {}", left, right));
    }
  }

  void add_outputs() {
    study_.outputs = alternatives_['x'];
    study_.outputs.push_back(states_[0]);
    if (study_.has_predictor) study_.outputs = {grown("$x*w"), grown("$x + $p/w"), states_[0]};
    const std::string output = grown(dice_.among(kOutputs));
    study_.outputs.push_back(dice_.chance(0.5) ? define("out", output) : output);
  }

  test::Dice& dice_;
  Study study_;
  std::map<char, Texts> alternatives_;
  std::map<char, std::size_t> uses_;
  Texts states_;
  std::string dosed_;
  bool driven_ = false;       ///< it is linear, and only its inputs make its rates change with time
  bool nonnegative_ = false;  ///< the initial values and the doses are
};

}  // namespace

double with_digits(double x, int digits) { return std::stod(fmt::format("{:.{}g}", x, digits)); }

Study random_design(test::Dice& dice) { return Designer(dice).design(); }

}  // namespace pavior::oracle
