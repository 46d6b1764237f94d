#include "tests/oracle/random_model.h"

#include <fmt/format.h>

#include <cmath>

namespace pavior::test {

// Each draw is a statement of its own, since compilers differ in the order in which they evaluate arguments.
RandomModel::RandomModel(Dice& dice)
    : time(formulas.variable()), dice_(dice), scaled_(dice.chance(0.6)), time_exponent_(scale()) {
  constexpr int kStarts[] = {0, 0, 0, 300, -2100, 1000000};
  start_ = kStarts[dice.between(0, 5)];
  times = {0, dice.between(1, 100), dice.between(101, dice.chance(0.2) ? 900 : 300)};
  const int form = dice.between(0, 9);  // 0 and 1 are algebraic, 1 and 2 implicit
  const bool rough = dice.chance(0.3);

  std::string prior, constants, initial;
  for (int i = 0, count = dice.between(1, 3); i < count; ++i)
    leaves_.push_back(add_range(parameters, fmt::format("p{}", i), prior));
  if (dice.chance(0.2)) leaves_.push_back(add_range(uncertain, "c", constants));
  for (int i = 0, count = dice.between(1, 3); i < count; ++i) {
    State state{{fmt::format("x{}", i), formulas.variable(), 0}};
    if (dice.chance(0.1)) {
      state.initial = add_range(uncertain, state.name, initial).node;
      state.exponent = uncertain.back().exponent;
    } else {
      const Formula value = dice.chance(0.1) ? formulas.number("0") : expression(dice.between(0, 1));
      state.initial = value.node;
      state.exponent = scale();
      initial += fmt::format("{} = '1e{}*{}'\n", state.name, state.exponent, value.text);
    }
    states.push_back(state);
  }
  for (const State& state : states) {
    leaves_.insert(leaves_.end(), 2, in_units(state));
    outputs.push_back(state);
  }
  leaves_.push_back({time, fmt::format("((t - ({}))/1e{})", time_text(0), time_exponent_)});

  kinks_ = rough;
  if (form < 2) add_algebraic(dice.between(1, 2));
  jumps_ = rough;
  add_rates(form == 1 || form == 2);
  const Formula output = expression(2);
  outputs.push_back({"out", output.node, scale()});
  toml = fmt::format(
      "t0 = {}\nequations = \"\"\"\n{}out = "
      "1e{}*{}\n\"\"\"\n[parameters]\n{}[constants]\n{}[initial]\n{}[algebraic]\n{}",
      time_text(0), equations_, outputs.back().exponent, output.text, prior, constants, initial, algebraic_);
}

std::string RandomModel::time_text(int thousandths) const {
  return fmt::format("{}e{}", start_ + thousandths, time_exponent_ - 3);
}

Formula RandomModel::in_units(const Quantity& quantity) const {
  return {quantity.node, fmt::format("({}/1e{})", quantity.name, quantity.exponent)};
}

Formula RandomModel::add_range(std::vector<Range>& list, const std::string& name, std::string& section) {
  const int lo = dice_.between(-1000, 1500), widest = &list == &parameters ? 500 : 20;
  const Range& range = list.emplace_back(Range{{name, formulas.leaf(), scale()}, lo, lo + dice_.between(1, widest)});
  section += fmt::format("{0} = [{1}e{3}, {2}e{3}]\n", name, range.lo, range.hi, range.exponent - 3);
  return in_units(range);
}

Formula RandomModel::constant() {
  if (dice_.chance(0.1)) return formulas.number("pi");
  const int hundredths = dice_.between(1, 200);
  return formulas.number(fmt::format("{}e-2", dice_.chance(0.5) ? hundredths : -hundredths));
}

/// Mostly inside the domain of log and sqrt.
Formula RandomModel::positive(const Formula& x) {
  if (dice_.chance(0.15)) return x;
  const Formula square = formulas.apply('*', x, x);
  return formulas.apply('+', square, formulas.number(dice_.chance(0.7) ? "1.1" : "0.1"));
}

Formula RandomModel::expression(int depth) {
  if (depth == 0)
    return dice_.chance(0.15) ? constant() : leaves_[dice_.between(0, static_cast<int>(leaves_.size()) - 1)];
  if (kinks_ && dice_.chance(0.25)) return switched(depth);
  if (dice_.chance(0.4)) return smooth_function(depth);
  const Formula a = expression(depth - 1), b = expression(dice_.between(0, depth - 1));
  const char op = "+-**/"[dice_.between(0, 4)];
  return formulas.apply(op, a, op == '/' ? positive(b) : b);
}

Formula RandomModel::smooth_function(int depth) {
  constexpr const char* kFunctions[] = {"log", "log10", "sqrt", "exp",  "sin", "cos",
                                        "tan", "sinh",  "cosh", "tanh", "atan"};
  constexpr const char* kPowers[] = {"-2", "0.5", "1.5", "-0.3", "2", "3", "4"};
  const Formula x = expression(depth - 1);
  if (const int i = dice_.between(0, 13); i < 11) return formulas.call(kFunctions[i], i < 3 ? positive(x) : x);
  const int i = dice_.between(0, 7);
  const Formula base = i < 4 || i == 7 ? positive(x) : x;
  return formulas.power(base, i == 7 ? expression(0) : formulas.number(kPowers[i]));
}

Formula RandomModel::switched(int depth) {
  const int kind = dice_.between(0, jumps_ ? 4 : 2);
  const Formula a = expression(depth - 1), b = expression(0), difference = formulas.apply('-', a, b);
  if (kind == 0 || kind == 3) return formulas.call(kind == 0 ? "abs" : "sign", difference);
  if (kind == 1) return {formulas.choice(difference.node, a.node, b.node), fmt::format("max({}, {})", a.text, b.text)};
  if (kind == 2) return {formulas.choice(difference.node, b.node, a.node), fmt::format("min({}, {})", a.text, b.text)};
  const bool timed = dice_.chance(0.4);
  const Formula subject = timed ? *std::ranges::find(leaves_, time, &Formula::node) : expression(0);
  const Formula level = formulas.number(fmt::format("{}e-2", dice_.between(0, 60)));
  return {formulas.choice(formulas.operation('-', level.node, subject.node), a.node, b.node),
          fmt::format("piecewise({} < {}, {}, {})", subject.text, level.text, a.text, b.text)};
}

// G(y) = G(e) for a rising G has the one solution y = e.
void RandomModel::add_algebraic(int count) {
  constexpr const char* kRising[] = {"{0}", "({0} + {0}^3/20)", "({0} + 0.3*sin({0}))", "sinh({0}/3)"};
  std::vector<Formula> values;
  std::vector<std::string> residuals;
  for (int j = 0; j < count; ++j) {
    const Formula value = formulas.call("atan", expression(2));
    outputs.push_back({fmt::format("y{}", j), value.node, scale()});
    values.push_back(in_units(outputs.back()));
    const auto rising = fmt::runtime(kRising[dice_.between(0, 3)]);
    residuals.push_back(
        fmt::format("({} - {})", fmt::format(rising, values.back().text), fmt::format(rising, value.text)));
    algebraic_ += fmt::format("y{0} = [-1.6e{1}, 1.7e{1}]\n", j, outputs.back().exponent);
  }
  for (int j = 0; j < count; ++j) {
    equations_ += fmt::format("0 = {} + 0.{}*{}\n", residuals[j], dice_.between(0, 1), residuals[(j + 1) % count]);
    leaves_.insert(leaves_.end(), 2, values[j]);
  }
}

void RandomModel::add_rates(bool implicit) {
  std::vector<std::string> rates;
  for (State& state : states) {
    const Formula force = expression(dice_.between(1, 3));
    state.force = force.node;
    rates.push_back(force.text);
    if (!jumps_ || !dice_.chance(0.3)) continue;
    const Formula friction = formulas.number(fmt::format("{}e-1", dice_.between(1, 40)));
    state.friction = friction.node;
    const int limit = formulas.operation('*', friction.node, friction.node);
    state.grip = formulas.operation('-', limit, formulas.operation('*', force.node, force.node));
    rates.back() = fmt::format("({} - {}*sign({}))", force.text, friction.text, state.name);
  }
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (!implicit)
      equations_ += fmt::format("{}' = 1e{}*{}\n", states[i].name, states[i].exponent - time_exponent_, rates[i]);
    if (!implicit) continue;
    std::string left = "0", right = "0";
    for (std::size_t j = 0; j < states.size(); ++j) {  // diagonally dominant
      const std::string entry =
          fmt::format(fmt::runtime(i == j ? "(2 + cos({}))" : "0.4*tanh({})"), expression(0).text);
      left += fmt::format(" + {}*{}'*1e{}", entry, states[j].name, time_exponent_ - states[j].exponent);
      right += fmt::format(" + {}*{}", entry, rates[j]);
    }
    equations_ += fmt::format("{} = {}\n", left, right);
  }
}

}  // namespace pavior::test
