// Cases in which one term of a bound is all that holds the solution, so that no other term can hide its absence.
#include <gmock/gmock.h>

#include "tests/oracle/random_model.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

/// `y` as a function of the parameters a and b, an uncertain constant c, and time.
struct Case {
  const char *equations, *initial;
  Real (*y)(const Real& a, const Real& b, const Real& c, const Real& t);
};

#define EXACT(value)                                                       \
  [](const Real& a, const Real& b, const Real& c, const Real& t) -> Real { \
    return (void)a, (void)b, (void)c, (void)t, value;                      \
  }

class Bench {
 public:
  Bench(const Case& model, std::vector<std::string> times) : model_(model), times_(std::move(times)) {
    const std::string toml = fmt::format(
        "equations = '''\n{}\n'''\nparameters = {{ a = [-1e301, 1e301], b = [-9, 9] }}\nconstants.c = [-0.25, 0.5]\n"
        "errors.y.abs = 1e300\n[initial]\n{}",
        model.equations, model.initial);
    problem_ = make_problem(job(toml, fmt::format("t,y\n{},0\n", fmt::join(times_, ",0\n"))));
  }

  const System& system() const { return problem_.system; }

  /// Returns how many finite bounds it checked, at the corners and the centre.
  int expect_holds(Settings settings, const std::vector<Box>& both, double tolerance) const {
    std::vector<Box> boxes(both.size());
    for (std::size_t i = 0; i < both.size(); ++i) {
      for (const int axis : problem_.axes) boxes[i].push_back(both[i][axis]);
    }
    settings.give_up = false;
    settings.max_steps = 2000;
    const Integration result(system(), settings, boxes, tolerance);
    result.run();
    int checked = 0;
    for (int i = 0; i < std::ssize(boxes); ++i) {
      for (int j = 0; j < result.batch.reports[i].observed; ++j) {
        if (std::isinf(result.model(i, j).back())) continue;
        ++checked;
        for (int corner = 0; corner < 18; ++corner) {
          if (holds(result, i, j, both[i], corner)) continue;
          ADD_FAILURE() << model_.equations << " with " << name_of(settings.method) << ", " << settings.variables
                        << " variables, degree " << settings.degree << ", order " << settings.order << ", box " << i
                        << ", t = " << times_[j];
          return checked;
        }
      }
    }
    return checked;
  }

 private:
  bool holds(const Integration& result, int i, int j, const Box& box, int corner) const {
    const auto at = [&](int v, int where) { return where == 0 ? box[v].lo : where == 1 ? box[v].hi : middle(box[v]); };
    const double values[] = {at(0, corner % 3), at(1, corner / 3 % 3)};
    std::vector<double> point;
    for (const int axis : problem_.axes) point.push_back(values[axis]);
    const Real exact = model_.y(values[0], values[1], corner < 9 ? -0.25 : 0.5, Real(times_[j]));
    return abs(exact - result.polynomial_at(i, j, point)) <=
           result.model(i, j).back() + kOracleError * abs(exact) + 1e-130;
  }

  Case model_;
  std::vector<std::string> times_;
  Problem problem_;
};

std::vector<Box> random_boxes(int count, double largest_radius) {
  Dice dice(5);
  std::vector<Box> boxes(count);
  for (Box& box : boxes) {
    for (int v = 0; v < 2; ++v) {
      const double centre = dice.chance(0.2) ? 0 : 4 * dice.share() - 1.5;
      const double radius = largest_radius * (dice.chance(0.5) ? dice.share() : std::pow(1e-3, dice.share()));
      box.push_back({centre - radius, centre + radius});
    }
  }
  return boxes;
}

/// The polynomial method with no variables, with the parameters alone, and with all; then the other methods.
std::vector<Settings> variants(const System& system, int order) {
  const int all = system.searched + system.uncertain;
  std::vector<Settings> list{{.order = order}, {.order = order, .ellipsoid = false}};
  for (const int degree : {1, 2, 4}) list.push_back({.order = order, .variables = system.searched, .degree = degree});
  list.push_back({.order = order, .variables = all, .degree = 2, .modelled_jacobian = true});
  list.push_back({.order = order, .variables = all, .degree = 2, .chebyshev = true});
  list.push_back({.method = Method::kBracket, .order = order});
  list.push_back({.method = Method::kBracket, .order = 1});
  for (const int degree : {0, 1})
    list.push_back({.method = Method::kTaylor, .order = order, .variables = all, .degree = degree});
  return list;
}

constexpr Case kSingleOperations[] = {
    {"y = a", "", EXACT(a)},
    {"y = t", "", EXACT(t)},
    {"y = a + b", "", EXACT(a + b)},
    {"y = a*b", "", EXACT(a* b)},
    {"y = a*c", "", EXACT(a* c)},
    {"y = a^2*b^3", "", EXACT(a* a* b* b* b)},
    {"y = a/b", "", EXACT(a / b)},
    {"y = sqrt(a)", "", EXACT(sqrt(a))},
    {"y = exp(a)", "", EXACT(exp(a))},
    {"y = log(a)", "", EXACT(log(a))},
    {"y = sin(a)", "", EXACT(sin(a))},
    {"y = cos(a)", "", EXACT(cos(a))},
    {"y = tan(a)", "", EXACT(tan(a))},
    {"y = sinh(a)", "", EXACT(sinh(a))},
    {"y = cosh(a)", "", EXACT(cosh(a))},
    {"y = tanh(a)", "", EXACT(tanh(a))},
    {"y = atan(a)", "", EXACT(atan(a))},
    {"y = abs(a)", "", EXACT(abs(a))},
    {"y = max(a, b)", "", EXACT(std::max(a, b))},
    {"y = max(a, 0)^1.3", "", EXACT(pow(std::max(a, Real(0)), Real("1.3")))},
    {"y = abs(a)^0.5", "", EXACT(sqrt(abs(a)))},
    {"y = (a^2)^b", "", EXACT(pow(a* a, b))},
    {"y = piecewise(a < 0.001, a, 2*a + 2)", "", EXACT(a < 0.001 ? a : 2 * a + 2)},
};

TEST(Remainders, OfEachOperationHoldAlone) {
  for (const Case& operation : kSingleOperations) {
    const Bench bench(operation, {"0.1"});
    for (const Settings& settings : variants(bench.system(), 4)) {
      EXPECT_GT(bench.expect_holds(settings, random_boxes(8, 0), 1e-3), 0);  // all rounding
      EXPECT_GT(bench.expect_holds(settings, random_boxes(settings.method == Method::kPolynomial ? 48 : 16, 3.5), 1e-3),
                0);
    }
  }
}

// The largest error of the Taylor polynomial of 10^u is at the upper end.
TEST(Remainders, OfALogarithmicParameterAndItsReciprocalAreNearlyExact) {
  for (const char* equation : {"y = k", "y = 1/k"}) {
    const System system =
        make_problem(job(fmt::format("equations = '{}'\nparameters.k = {{ range = [0.1, 10], scale = 'log' }}\n"
                                     "errors.y.abs = 100",
                                     equation),
                         "t,y\n1,0\n"))
            .system;
    for (const double half : {0.05, 0.3, 0.5}) {
      const Integration result(system, {.variables = 1, .degree = 2}, {{{-half, half}}}, 1e-6);
      result.run();
      const double v = half * std::log(10), exact = std::exp(v) - 1 - v - v * v / 2;
      EXPECT_GE(result.model(0, 0).back(), exact) << equation;
      EXPECT_LE(result.model(0, 0).back(), 1.15 * exact) << equation;
    }
  }
}

TEST(Remainders, CoverAConstantThatDoublesHoldPoorly) {
  const Bench bench({"y = 1e-320*a", "", EXACT(Real("1e-320") * a)}, {"0"});
  for (const Settings& settings : variants(bench.system(), 4))
    EXPECT_EQ(bench.expect_holds(settings, {{{1e300, 1e300}, {0, 0}}}, 1e-3), 1);
}

constexpr Case kFlows[] = {
    {"y' = 1", "y = 0", EXACT(t)},
    {"y' = a", "y = 'b'", EXACT(b + a * t)},
    {"y' = a*y", "y = 'c'", EXACT(c* exp(a* t))},
    {"y' = a^2*y/2", "y = 'c'", EXACT(c* exp(a* a* t / 2))},
    {"y' = c - 2*y", "y = 0", EXACT(c*(1 - exp(-2 * t)) / 2)},
    {"x' = 0\ny' = a*x", "x = 'c'\ny = 0", EXACT(a* c* t)},
    {"x' = 0\ny' = b*x*(t - 0.4)", "x = 'a'\ny = 0", EXACT(a* b* t*(t / 2 - Real("0.4")))},
    {"x' = 0\nz' = 0\ny' = x*z", "x = 'a'\nz = 'b'\ny = 0", EXACT(a* b* t)},
    {"y' = sin(a)", "y = 0", EXACT(sin(a) * t)},
    {"y' = y^2/8", "y = 'a'", EXACT(a / (1 - a * t / 8))},
    {"y' = 5*a*t^4", "y = 0", EXACT(a* pow(t, 5))},
    {"x' = 1\ny' = max(x, 0)", "x = 'a'\ny = 0",
     EXACT((pow(std::max(a + t, Real(0)), 2) - pow(std::max(a, Real(0)), 2)) / 2)},
    {"x' = a^2\ny' = x^1.3", "x = 0\ny = 0", EXACT(pow(a* a* t, Real("1.3")) * t / Real("2.3"))},
    {"x' = 1\ny' = max(x, 0)^1.5", "x = 'a'\ny = 0",
     EXACT((pow(std::max(a + t, Real(0)), 2.5) - pow(std::max(a, Real(0)), 2.5)) / 2.5)},
    {"y' = piecewise(y < 0, 1, 3)", "y = 'a'",
     EXACT(a > 0       ? a + 3 * t
           : a + t < 0 ? a + t
                       : 3 * (a + t))},
    {"x' = a\n0 = y - exp(x/2)", "x = 'b'\n[algebraic]\ny = [0, 20]", EXACT(exp((b + a * t) / 2))},
    {"x' = -y/4\n0 = y - z/2 - x\n0 = z - y/2", "x = 'b'\n[algebraic]\ny = [-9, 9]\nz = [-9, 9]",
     EXACT(b* exp(-t / 3) * 4 / 3)},
};

TEST(Remainders, OfEachStepHoldAlone) {
  for (const Case& flow : kFlows) {
    const Bench bench(flow, {"0", "0.1", "1.1"});
    int checked = 0;
    for (const int order : {2, 6}) {
      for (const Settings& settings : variants(bench.system(), order)) {
        checked += bench.expect_holds(settings, random_boxes(8, 0), settings.order < 6 ? 1e-2 : 1e-9);
        checked += bench.expect_holds(settings, random_boxes(8, 1.5), 1e-2);
      }
    }
    EXPECT_GT(checked, 700) << flow.equations;
  }
}

// No series exists at t = 0, but steps without derivatives go on.
TEST(Remainders, HoldWhereTheRateHasNoDerivative) {
  const Bench bench({"y' = a + t^1.5", "y = 0", EXACT(a * t + pow(t, 2.5) / 2.5)}, {"0.016"});
  EXPECT_EQ(bench.expect_holds({.method = Method::kBracket, .order = 1}, random_boxes(8, 0.01), 1e-3), 8);
}

TEST(Remainders, OfEachPruningHold) {
  for (const Case& flow : kFlows) {
    const Bench bench(flow, {"1.1"});
    const int all = bench.system().searched + bench.system().uncertain;
    for (int pruning = kPiecewise; pruning <= kInterpolationFilter; pruning *= 2) {
      const Settings settings{.method = Method::kTaylor, .order = 5, .variables = all, .pruning = pruning};
      EXPECT_GT(bench.expect_holds(settings, random_boxes(8, 0), 1e-2) +
                    bench.expect_holds(settings, random_boxes(8, 0.1), 1e-2),
                0);
    }
  }
}

// A corner of the square touches the ellipsoid at odd multiples of pi/4.
TEST(Remainders, OfTheEllipsoidHoldAsItTurns) {
  constexpr Case kTurns[] = {
      {"y' = v\nv' = -y", "y = 'a'\nv = 'b'", EXACT(a * cos(t) + b * sin(t))},
      {"y' = v + c*y/50\nv' = c*v/50 - y", "y = 'a'\nv = 'b'", EXACT((a * cos(t) + b * sin(t)) * exp(c * t / 50))},
      {"y' = v\nv' = c - y", "y = 'a'\nv = 'b'", EXACT(c + (a - c) * cos(t) + b * sin(t))},
      {"y' = a*v\nv' = -a*y", "y = 1\nv = 0", EXACT(cos(a * t))},
  };
  for (const Case& turn : kTurns) {
    for (const char* end : {"0.785398163397448", "2.356194490192345", "63.617251235193313"}) {
      const Bench bench(turn, {end});
      for (const Settings& settings : variants(bench.system(), 12)) {
        const int checked = bench.expect_holds(settings, {{{-1, 1}, {-1, 1}}, {{1, 1.1}, {0, 0}}}, 1e-4);
        EXPECT_TRUE(checked > 0 || settings.method == Method::kBracket);
      }
    }
  }
}

// Steps this short are accepted whatever their size of error, so only the proof stands in the way.
TEST(Remainders, NoStepPassesABlowUp) {
  const Bench bench({"y' = y^2", "y = 'a'", nullptr}, {"1"});
  for (const int order : {2, 8}) {
    for (Settings settings : variants(bench.system(), order)) {
      settings.give_up = false;
      const Integration result(bench.system(), settings, {{{1e12, 1e12}}, {{-1e12, 1e12}}, {{0.5, 2}}}, 0.1);
      result.run();
      for (int i = 0; i < 3; ++i)
        EXPECT_LE(result.batch.reports[i].reached, i < 2 ? 1e-12 : 0.5) << name_of(settings.method) << " " << i;
    }
  }
}

/// Only the first range of x has exactly one y in `branch` throughout.
void expect_only_first_starts(const std::string& constraint, const std::string& branch,
                              const std::vector<Bounds>& ranges) {
  const std::string equations = "x' = y\n0 = " + constraint, start = "x = 'a*1e-300 + b'\n[algebraic]\ny = " + branch;
  const Bench bench({equations.c_str(), start.c_str(), nullptr}, {"0"});
  std::vector<Box> boxes(ranges.size());
  for (std::size_t i = 0; i < ranges.size(); ++i) boxes[i] = {{0, 0}, ranges[i]};
  for (const Settings& settings : variants(bench.system(), 4)) {
    const Integration result(bench.system(), settings, boxes, 0.1);
    result.run();
    for (int i = 0; i < std::ssize(boxes); ++i)
      EXPECT_EQ(std::isfinite(result.model(i, 0).back()), i == 0) << constraint << name_of(settings.method) << " " << i;
  }
}

TEST(Remainders, NoStartIsClaimedWithoutOneAlgebraicSolution) {
  // Three solutions; none; and one that leaves the box for part of the parameters.
  expect_only_first_starts("y^3 - 3*y - x", "[-9, 2.1]", {{-4, -4}, {-1.99, -1.99}, {8, 8}, {2.5, 2.97}});
  // Two, both far from the box's ends; and one that is easily proved unique, but leaves the box.
  expect_only_first_starts("y^2 - x", "[-2, 9]", {{6.25, 6.25}, {0.25, 0.25}});
  expect_only_first_starts("y - x", "[-5, 1]", {{0.5, 0.9}, {0.5, 1.05}});
}

TEST(Misfits, AreJudgedByTheOuterSideOfABound) {
  System system = Bench(kSingleOperations[0], {"0"}).system();
  system.observations[0] = {0, {0, 3}, {1, 2}};
  const Integration result(system, {}, {{{0.5, 0.6}}, {{2.5, 3.5}}, {{3.1, 3.5}}}, 0.1);
  result.run();
  for (int i = 0; i < 3; ++i) EXPECT_EQ(result.batch.reports[i].ending, i < 2 ? Ending::kComplete : Ending::kMisfit);
}

}  // namespace
}  // namespace pavior::test
