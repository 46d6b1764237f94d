// Growth coordinates against the model as it is written, on random populations that feed each other.
#include <gmock/gmock.h>

#include "server/search/bound/settings.h"
#include "server/search/turned/growth_system.h"
#include "tests/oracle/dice.h"
#include "tests/oracle/seeds.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

/// Replaces each {a|b|...} by one of its choices, and each @ by a rate.
std::string drawn(std::string text, Dice& dice) {
  for (std::size_t at = 0; (at = text.find('@')) != std::string::npos;)
    text.replace(at, 1, "{a|b|c|a*b|c/a|0.7|b/2|a^2|exp(-c)|k}");
  for (std::size_t at = 0; (at = text.find('{', at)) != std::string::npos;) {
    const std::size_t length = text.find('}', at) - at;
    std::vector<std::string> choices(1);
    for (const char c : text.substr(at + 1, length - 1))
      c == '|' ? void(choices.emplace_back()) : choices.back().push_back(c);
    text.replace(at, length + 1, dice.among(choices));
  }
  return text;
}

/// A resource S, and a cycle of stages x0, x1, ... that multiply on it.
std::string random_population(Dice& dice) {
  const int stages = dice.between(1, 3), seed = dice.between(0, stages - 1);
  const std::string last = fmt::format("x{}", stages - 1);
  const std::string births = drawn("@*" + last + "*{S|S/(1 + S)|S/(S + x0)|S*(1 + sin(t)/3)|S*(1 - x0/9)}", dice);
  std::string equations = "S' = {0|0.1|S*(2 - S)*a} - " + births, initial = "S = {1|'c'|'2 - a/9'}";
  for (int i = 0; i < stages; ++i) {
    const std::string gain = i == 0 ? births : fmt::format("@*x{}", i - 1);
    equations += fmt::format("\nx{0}' = {1} - @*x{0}", i, gain) + "{||*x0|/(1 + S)}";
    initial += fmt::format("\nx{} = {}", i, i == seed ? "{0.1|'b/9'|'a*c/20'}" : "{0|0|0.02}");
  }
  equations += "\ny = {x0|3*a*" + last + "|x0 + c*" + last + "|x0*S|x0^2|S - x0|x0 + 1|-x0}";
  equations += "\nz = {log10(" + last + ")|log(b*x0 + " + last + ")|log(2*x0*S/c)|sqrt(x0)|x0/S}";
  std::string toml = "equations = \"\"\"" + equations + "\"\"\"\nconstants.k = 0.9\n";
  for (const char* output : {"y", "z", "S"}) toml += fmt::format("errors.{}.abs = 99\n", output);
  for (const char* name : {"a", "b", "c"})
    toml += fmt::format("parameters.{0}.range = [0.3, 2]\n{{|parameters.{0}.scale = 'log'}}\n", name);
  return drawn(toml + "[initial]\n" + initial + "\n{||[[doses]]\nto = 'S'\namount = 0.5\nat = 0.7}", dice);
}

/// Returns how many bounds it checked.
int check_population(const System& system, Dice& dice, const std::string& label) {
  const System growth = in_growth_coordinates(system);
  const double size = std::pow(10, -0.7 - 2 * dice.share());
  Box box;
  std::vector<double> point, slopes, s;
  for (int i = 0; i < system.searched; ++i) {
    point.push_back(system.inputs[i].lo + width(system.inputs[i]) * dice.share());
    box.push_back({point[i] - size * dice.between(0, 1), point[i] + size});
    s.push_back(2 * dice.between(0, 1) - 1);
    for (int v = 0; v < system.searched; ++v) slopes.push_back(size * (dice.share() - 0.5));
  }
  Box exact;
  for (const double x : point) exact.push_back({x, x});
  const Integration truth(system, patient(system, Method::kTaylor), {exact}, 1e-11);
  Settings settings = patient(growth, dice.chance(0.2) ? Method::kStiff : Method::kPolynomial);
  settings.turned = true;
  const Integration result(growth, settings, {turned_around(box, point, slopes, s)}, 1e-7);
  truth.run();
  result.run();
  int checked = 0;
  for (int j = 0, k = 0; j < result.batch.reports[0].observed && k < truth.batch.reports[0].observed; ++j) {
    if (growth.observations[j].output >= std::ssize(growth.gives_logarithm)) continue;
    const Bounds range = model_range(truth.model(0, k++));
    const double remainder = result.model(0, j).back();
    if (!(remainder < 1) || !(width(range) < 1e-7)) continue;
    const Real value = result.polynomial_in(0, j, std::vector<Real>(s.begin(), s.end()));
    const auto output = [&](const Real& x) {
      return growth.gives_logarithm[growth.observations[j].output] ? exp(x) : x;
    };
    EXPECT_TRUE(output(value - remainder) <= range.hi && range.lo <= output(value + remainder)) << j << " of " << label;
    ++checked;
  }
  return checked;
}

TEST(GrowthOracle, GrowthCoordinatesContainRandomPopulations) {
  const auto [first, count] = seeds(200);
  long checked = 0;
  for (long seed = first; seed < first + count; ++seed) {
    Dice dice(seed);
    const std::string toml = random_population(dice);
    const System system = make_problem(job(toml, "t,y,z,S\n0.5,0,0,0\n1,0,0,0\n3,0,0,0\n")).system;
    if (!system.growth->empty()) checked += check_population(system, dice, fmt::format("seed {}\n{}", seed, toml));
  }
  EXPECT_GE(checked, 4 * count);
}

System epidemic_in_growth_coordinates() {
  return in_growth_coordinates(make_problem(job(R"(equations = """
    S' = 0.01*R - b*S*I
    E' = b*S*I - s*E
    I' = s*E - 0.2*I
    R' = 0.2*I - 0.01*R
    cases = s*E"""
    initial = { S = 1, E = 0, I = 1e-12, R = 0 }
    parameters = { b = { range = [0.1, 10], scale = 'log' }, s = { range = [0.1, 10], scale = 'log' } }
    errors.cases.rel = 0.1)",
                                                "t,cases\n30,1e-7\n"))
                                   .system);
}

TEST(GrowthCoordinates, CompareAProportionalOutputOnALogarithmicScale) {
  const Bounds allowed = epidemic_in_growth_coordinates().observations.at(0).outer;
  EXPECT_TRUE(allowed.lo <= log(Real("0.9e-7")) && log(Real("1.1e-7")) <= allowed.hi);
  EXPECT_LT(width(allowed), std::log(1.1 / 0.9) + 1e-12);
}

// Over this box the cases span a factor of more than 100.
TEST(GrowthCoordinates, FollowAnEpidemicThroughDecadesOnAWideBox) {
  const System growth = epidemic_in_growth_coordinates();
  const Integration result(growth, first_settings(growth, Method::kPolynomial), {Box(2, {-0.06, 0.06})}, 1e-6);
  result.run();
  ASSERT_EQ(result.batch.reports[0].observed, 1);
  EXPECT_GT(width(model_range(result.model(0, 0))), std::log(100));
  EXPECT_LT(result.model(0, 0).back(), 0.02);
}

}  // namespace
}  // namespace pavior::test
