#include <gmock/gmock.h>

#include <numbers>

#include <random>

#include "kernels/decide/verdicts.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

/// A model in a and b, both near 1, whose `y` has a closed form.
struct ClosedForm {
  const char *name, *equations, *initial;
  Real (*y)(const Real& a, const Real& b, const Real& t);
};

#define FORM(value) [](const Real& a, const Real& b, const Real& t) -> Real { return value; }

constexpr ClosedForm kForms[] = {
    {"decay", "y' = -a*y", "y = 'b'", FORM(b* exp(-a* t))},
    {"square", "y' = -a*y^2", "y = 'b'", FORM(b / (1 + a * b * t))},
    {"cube", "y' = -a*y^3", "y = 'b'", FORM(b / sqrt(1 + 2 * a * b * b * t))},
    {"logistic", "y' = a*y*(1 - y/(2*b))", "y = 0.1", FORM(2 * b / (1 + (20 * b - 1) * exp(-a * t)))},
    {"quotient", "y' = a/y", "y = 'b'", FORM(sqrt(b* b + 2 * a * t))},
    {"root", "y' = a*sqrt(y)", "y = 'b'", FORM(pow(sqrt(b) + a * t / 2, 2))},
    {"power", "y' = a*y^0.3", "y = 'b'", FORM(pow(pow(b, Real("0.7")) + Real("0.7") * a * t, 1 / Real("0.7")))},
    {"exp", "y' = a*exp(-y)", "y = 'b'", FORM(log(exp(b) + a * t))},
    {"log", "y' = -a*y*log(y)", "y = '2*b'", FORM(exp(log(2 * b) * exp(-a * t)))},
    {"log10", "y' = a*log10(b + t)", "y = 0", FORM(a*((b + t) * log(b + t) - b * log(b) - t) / log(Real(10)))},
    {"sin", "y' = a*sin(y)", "y = 'b'", FORM(2 * atan(tan(b / 2) * exp(a * t)))},
    {"cos", "y' = a*cos(y)^2", "y = 'b/2'", FORM(atan(tan(b / 2) + a * t))},
    {"tan", "x' = -a*tan(x)\ny = sin(x)", "x = 'b/2'", FORM(sin(b / 2) * exp(-a * t))},
    {"sinh", "x' = -a*sinh(x)\ny = tanh(x/2)", "x = 'b'", FORM(tanh(b / 2) * exp(-a * t))},
    {"cosh", "x' = a/cosh(x)\ny = sinh(x)", "x = 'b'", FORM(sinh(b) + a * t)},
    {"tanh", "x' = -a*tanh(x)\ny = sinh(x)", "x = 'b'", FORM(sinh(b) * exp(-a * t))},
    {"atan", "x' = -a*(1 + x^2)*atan(x)\ny = atan(x)", "x = 'b'", FORM(atan(b) * exp(-a * t))},
    {"forced", "y' = a*cos(pi*b*t)", "y = 0", FORM(a* sin(4 * atan(Real(1)) * b * t) / (4 * atan(Real(1)) * b))},
    {"rotation", "y' = a*v\nv' = -a*y", "y = 'b'\nv = 0", FORM(b* cos(a* t))},
    {"chain", "x' = -a*x\ny' = a*x - 3*b*y", "x = 1\ny = 0", FORM(a*(exp(-a* t) - exp(-3 * b * t)) / (3 * b - a))},
    {"exchange", "x' = b*y - a*x\ny' = a*x - b*y", "x = 1\ny = 0", FORM(a*(1 - exp(-(a + b) * t)) / (a + b))},
    {"competition", "x' = -a*x*y\ny' = -a*x*y", "x = 'b'\ny = 'b'", FORM(b / (1 + a * b * t))},
    {"turning_coupling", "x' = -a*x\ny' = x*(t - 1)", "x = 'b'\ny = 0",
     FORM(b*((1 - exp(-a * t) * (1 + a * t)) / (a * a) - (1 - exp(-a * t)) / a))},
    {"algebraic", "x' = a\n0 = y^2 - x", "x = 'b'\n[algebraic]\ny = [-3, -0.1]", FORM(-sqrt(b + a * t))},
    {"algebraic_feedback", "x' = -a*y\n0 = 3*y - z - 2*x\n0 = z^3 + 9*z - y^3 - 9*y",
     "x = 'b'\n[algebraic]\ny = [0.3, 1.6]\nz = [0.3, 1.6]", FORM(b* exp(-a* t))},
    {"mass", "(3 + y^2)*x' + y' = a*(2 + y^2)\nx' + 2*y' = -a", "x = 0\ny = 'b/4'", FORM(b / 4 - a * t)},
    {"timed_switch", "y' = piecewise(t < 0.3, a, t <= 1, 0, -y)", "y = 'b'",
     FORM(t < 0.3 ? b + a * t : (b + a * Real("0.3")) * (t < 1 ? Real(1) : exp(1 - t)))},
    {"away_from_switches", "y' = -a*min(abs(y + 1) - 1, 5)*sign(y + 2)", "y = 'b'", FORM(b* exp(-a* t))},
    {"sparse_series", "y' = a*(t/y)^4", "y = '2*b'", FORM(pow(pow(2 * b, 5) + a * pow(t, 5), Real("0.2")))},
    {"no_states", "y = a*exp(-b*t)", "", FORM(a* exp(-b* t))},
};

/// Of x' = back z - forth x, z' = forth x - (back + drain) z from (1, 0).
Real drained_pair(const Real& forth, const Real& back, const Real& drain, const Real& t) {
  const Real sum = forth + back + drain, gap = sqrt(sum * sum - 4 * forth * drain);
  return forth / gap * (exp(-2 * forth * drain / (sum + gap) * t) - exp(-(sum + gap) / 2 * t));
}

/// Of y' = -k (y - cos t) from `start`.
Real following_cosine(const Real& k, const Real& start, const Real& t) {
  return (k * k * cos(t) + k * sin(t)) / (k * k + 1) + (start - k * k / (k * k + 1)) * exp(-k * t);
}

constexpr ClosedForm kStiffForms[] = {
    {"following", "y' = -1e9*a*(y - cos(t))", "y = '2*b'", FORM(following_cosine(a * 1e9, 2 * b, t))},
    {"pair", "x' = 2e9*b*y - 1e9*a*x\ny' = 1e9*a*x - (2e9*b + a)*y", "x = 1\ny = 0",
     FORM(drained_pair(a * 1e9, b * 2e9, a, t))},
    {"pair_of_numbers", "x' = 2e9*y - 1e9*x\ny' = 1e9*x - 2e9*y - 3*y", "x = 'a*exp(b)'\ny = 0",
     FORM(a* exp(b) * drained_pair(1e9, 2e9, 3, t))},
    {"transient", "x' = -30*a*x\ny' = 30*a*x - b*y", "x = 1\ny = 0",
     FORM(30 * a * (exp(-b * t) - exp(-30 * a * t)) / (30 * a - b))},
    {"fast_dimer", "v = 1e7*a*x^2 - 1e7*z\nx' = -2*v - b*x\nz' = v - b*z\ny = x + 2*z", "x = 1\nz = 0",
     FORM(exp(-b* t) + 0 * a)},
    {"fast_square", "x' = -a*x\ny' = 1e8*(x^2 - y^2) - a*x", "x = 'b'\ny = 'b'", FORM(b* exp(-a* t))},
    {"fast_constraint", "x' = 2e3*b*y - 1e3*a*x\nz' = a*y\n0 = x + y + z - 1", "x = 1\nz = 0\n[algebraic]\ny = [-1, 1]",
     FORM(drained_pair(a * 1e3, b * 2e3, a, t))},
};

/// Of x' = -b x from 1, once it has begun at `lag`.
Real after_lag(const Real& lag, const Real& b, const Real& t) { return t < lag ? Real(1) : exp(-b * (t - lag)); }

// Around a = 1.1 and b = 0.9, narrow boxes keep each switch between two observations, and wide ones do not.
constexpr ClosedForm kLaggedForms[] = {
    {"lag", "y' = piecewise(t < a, 0, -b*y)", "y = 1", FORM(after_lag(a, b, t))},
    {"ramp", "y' = b*max(2*t - a^2, 0)", "y = 0", FORM(t * 2 < a * a ? Real(0) : b * pow(2 * t - a * a, 2) / 4)},
    {"window", "y' = piecewise(t < b/3, 0, a + 0.3 > t, t, 0)", "y = 0",
     FORM(t < b / 3 ? Real(0) : (pow(std::min(t, a + Real("0.3")), 2) - b * b / 9) / 2)},
    {"repeated", "y' = -b*y*(piecewise(t < a, 0, 1) + piecewise(t < a + 0.01, 0, 2) + piecewise(t < a - 3, 0, 1))",
     "y = 1", FORM(after_lag(a, b, t) * after_lag(a + Real("0.01"), 2 * b, t) * exp(-b * t))},
};

constexpr const char* kTimes[] = {"0", "0.1", "0.7", "2"};

System system_of(const ClosedForm& form) {
  const std::string toml = fmt::format(
      "equations = '''\n{}\n'''\n[parameters]\na = [0.5, 1.5]\nb = [0.5, 1.5]\n[initial]\n{}\n[errors]\ny.abs = 1e9",
      form.equations, form.initial);
  return make_problem(job(toml, fmt::format("t,y\n{},0\n", fmt::join(kTimes, ",0\n")))).system;
}

Box box_of(double radius) { return {{1.1 - radius, 1.1 + radius}, {0.9 - radius, 0.9 + radius}}; }

class Methods : public testing::TestWithParam<std::tuple<ClosedForm, Method>> {
 protected:
  const ClosedForm form_ = std::get<0>(GetParam());
  const Method method_ = std::get<1>(GetParam());
  const System system_ = system_of(form_);

  /// Checks the models at the corners and at inner points, and returns the last one's remainder.
  double checked_remainder(const Settings& settings, double radius, double tolerance) const {
    const Box box = box_of(radius);
    const Integration result(system_, settings, {box}, tolerance);
    result.run();
    const Report& report = result.batch.reports[0];
    EXPECT_TRUE(report.ending == Ending::kComplete || radius > 0.05) << radius;
    for (int j = 0; j < report.observed; ++j) {
      for (int i = 0; i < 25; ++i) {
        const auto at = [&](int v, int step) { return step == 4 ? box[v].hi : box[v].lo + width(box[v]) * step / 4; };
        const std::vector point{at(0, i % 5), at(1, i / 5)};
        const Real error = abs(form_.y(point[0], point[1], Real(kTimes[j])) - result.polynomial_at(0, j, point));
        EXPECT_LE(error - kOracleError, result.model(0, j).back()) << "radius " << radius << ", time " << kTimes[j];
      }
    }
    return result.model(0, 3).back();
  }
};

TEST_P(Methods, ContainTheSolutionAndTightenWithTheBox) {
  const Settings settings = patient(system_, method_);
  checked_remainder(settings, 0.3, 1e-4);
  const double wide = checked_remainder(settings, 0.04, 1e-10), narrow = checked_remainder(settings, 0.01, 1e-12);
  // A quarter of the width gains 4 for ranges, 4^2 for a mean-value form, and 4^5 for degree 4.
  const double gain = method_ == Method::kBracket  ? (system_.branches.empty() ? 3 : 1)
                      : method_ == Method::kTaylor ? 10
                                                   : 300;
  EXPECT_LT(narrow, wide / gain + 1e-11);
  EXPECT_LT(checked_remainder(settings, 0, 1e-13), 1e-10);
}

// With a low order and a loose tolerance, truncation is all of the remainder, and a missing term shows.
TEST_P(Methods, ContainTheSolutionWhenTruncationDominates) {
  for (const int order : {2, 3}) {
    Settings settings = patient(system_, method_);
    settings.order = order;
    checked_remainder(settings, 0, 1e-2);
    settings.degree = std::min(settings.degree, order - 1);
    settings.order = 12;
    checked_remainder(settings, 0.02, 1e-12);
  }
}

TEST_P(Methods, GiveEachBoxTheSameBitsInAnyLaneOfAnyInstructionSet) {
  std::mt19937_64 random(2);
  std::vector<Box> boxes;
  boxes.reserve(11);
  for (int i = 0; i < 11; ++i)
    boxes.push_back(box_of(std::ldexp(std::uniform_real_distribution(0.5, 1.0)(random), 2 - i)));
  Settings settings = patient(system_, method_);
  settings.give_up = true;
  const Integration alone(system_, settings, boxes, 1e-5);
  alone.run(Cpu::named("scalar"));
  for (const Cpu* cpu : Cpu::available()) {
    for (const int first : {0, 3}) {
      const Integration together(system_, settings, boxes, 1e-5);
      cpu->integrate(together.batch, first, 11);
      for (int i = first; i < 11; ++i)
        EXPECT_TRUE(same_result(alone.batch, together.batch, i)) << cpu->name() << ", box " << i;
    }
  }
}

std::string name_of_case(const testing::TestParamInfo<Methods::ParamType>& info) {
  return std::get<0>(info.param).name + ("_" + name_of(std::get<1>(info.param)));
}

INSTANTIATE_TEST_SUITE_P(All, Methods, testing::Combine(testing::ValuesIn(kForms), testing::ValuesIn(kMethods)),
                         name_of_case);
INSTANTIATE_TEST_SUITE_P(Mild, Methods, testing::Combine(testing::ValuesIn(kForms), testing::Values(Method::kStiff)),
                         name_of_case);
INSTANTIATE_TEST_SUITE_P(Stiff, Methods,
                         testing::Combine(testing::ValuesIn(kStiffForms), testing::Values(Method::kStiff)),
                         name_of_case);

INSTANTIATE_TEST_SUITE_P(Lagged, Methods,
                         testing::Combine(testing::ValuesIn(kLaggedForms),
                                          testing::Values(Method::kPolynomial, Method::kStiff)),
                         name_of_case);

// Each switch may come before an observation or after it, and before the other or after it.
TEST(Lags, HoldTheSolutionsWhateverTheOrder) {
  const System system =
      system_of({"", "y' = piecewise(t < a, 0, t < b, 7, 1) - piecewise(t < b, 0, 3)", "y = 0", nullptr});
  const auto exact = [](const Real& a, const Real& b, const Real& t) {
    const auto since = [&](const Real& time) { return std::max(t - time, Real(0)); };
    return 7 * since(a) - 6 * since(std::max(a, b)) - 3 * since(b);
  };
  for (const Method method : {Method::kPolynomial, Method::kStiff}) {
    for (const Box& box : {Box{{0.69, 0.8}, {1.2, 1.3}}, Box{{0.6, 0.71}, {1.99, 2.1}}, Box{{1, 1.1}, {1.05, 1.15}},
                           Box{{1.2, 1.3}, {0.65, 0.75}}, Box{{0.65, 0.75}, {0.65, 0.75}}}) {
      const Integration result(system, patient(system, method), {box}, 1e-6);
      result.run();
      ASSERT_EQ(result.batch.reports[0].ending, Ending::kComplete) << name_of(method) << " " << box[0].lo;
      for (int i = 0; i < 16; ++i) {
        const std::vector point{i % 2 == 0 ? box[0].lo : box[0].hi, i / 2 % 2 == 0 ? box[1].lo : box[1].hi};
        const Real error = abs(exact(point[0], point[1], Real(kTimes[i / 4])) - result.polynomial_at(0, i / 4, point));
        EXPECT_LE(error, result.model(0, i / 4).back()) << name_of(method) << " " << box[0].lo;
      }
      EXPECT_LT(result.model(0, 3).back(), 3) << name_of(method) << " " << box[0].lo;
    }
  }
}

Bounds last_range(const std::string& toml, const std::string& csv, Method method) {
  const System system = make_problem(job(toml, csv)).system;
  const Integration result(system, patient(system, method),
                           {Box(system.inputs.begin(), system.inputs.begin() + system.searched)}, 1e-10);
  result.run();
  EXPECT_EQ(result.batch.reports[0].ending, Ending::kComplete);
  return model_range(result.model(0, result.batch.reports[0].observed - 1));
}

// y falls with x, so the system is cooperative in (x, -y).
TEST(Bracket, IsNearlyExactOnAWideBoxAfterASignChange) {
  const Bounds range = last_range(
      "equations = '''\nx' = -x - y\ny' = -x - k*y\n'''\n[parameters]\nk = [1, 100]\n[initial]\nx = -1\ny = "
      "1\n[errors]\ny.abs = 9",
      "t,y\n5,0\n", Method::kBracket);
  EXPECT_GE(range.hi, 1);  // at k = 1 the state rests
  EXPECT_LT(range.hi, 1.03);
  EXPECT_GT(range.lo, -0.03);
}

// The best end of k changes at t = pi, 2 pi, ...; the bounding system gains |sin t| throughout.
TEST(Bracket, SwitchesTheParametersEndWithTheSignOfItsDerivative) {
  const Bounds range =
      last_range("equations = \"y' = k*sin(t)\"\n[parameters]\nk = [1, 2]\n[initial]\ny = 0\n[errors]\ny.abs = 99",
                 "t,y\n12.566370614359172,0\n", Method::kBracket);
  EXPECT_LE(range.lo, 0);
  EXPECT_GE(range.hi, 0);
  EXPECT_LT(range.hi, 4 * 1.25);
}

TEST(Wrapping, ATurningSquareKeepsItsSize) {
  for (const Method method : {Method::kPolynomial, Method::kTaylor}) {
    const Bounds range = last_range(
        "equations = '''\nu' = v\nv' = -u\n'''\n[parameters]\na = [-0.1, 0.1]\n[initial]\nu = 'a'\nv = [0.9, "
        "1.1]\n[errors]\nu.abs = 9",
        "t,u\n100,0\n", method);
    const double exact = 0.2 * (std::abs(std::cos(100)) + std::abs(std::sin(100)));
    EXPECT_GE(width(range), exact);
    EXPECT_LT(width(range), exact * 1.01) << name_of(method);
  }
}

TEST(Failure, KeepsWhatWasProvedBeforeABlowUp) {
  const System system =
      make_problem(
          job("equations = \"y' = a*y^2\"\n[parameters]\na = [1, 1.001]\n[initial]\ny = 1\n[errors]\ny.abs = 99",
              "t,y\n0.5,2\n2,0\n"))
          .system;
  for (const Method method : kMethods) {
    const Integration result(system, patient(system, method), {{{1, 1.001}}}, 1e-6);
    result.run();
    EXPECT_EQ(result.batch.reports[0].ending, Ending::kSingular) << name_of(method);
    EXPECT_EQ(result.batch.reports[0].observed, 1);
    EXPECT_LT(result.batch.reports[0].reached, 1);
    EXPECT_NEAR(result.model(0, 0)[0], 2.001, 0.001);
  }
}

// x' = k sin t - x has x = k (sin t - cos t + exp(-t))/2, and its bounds also follow |sin t| times half the range of k.
TEST(LinearBracket, HoldsTheSolutionsAcrossChangesOfSignAndStaysCloseToMuellersBounds) {
  const System system = make_problem(job("equations = \"x' = k*sin(t) - x\\ny' = 3*x + y/2\"\nparameters.k = [1, 3]\n"
                                         "initial = { x = 0, y = 0 }\nerrors = { x.abs = 99, y.abs = 1e9 }",
                                         "t,x,y\n3.2,0,0\n5,0,0\n"))
                            .system;
  const auto exact = [](double t) {
    const Real x = (sin(Real(t)) - cos(Real(t)) + exp(Real(-t))) / 2;
    return std::pair(
        x, Real("1.6") * exp(Real(t) / 2) - Real("0.6") * cos(Real(t)) - Real("1.8") * sin(Real(t)) - exp(Real(-t)));
  };
  // The part of x that the negative half wave gives at t = 5.
  const Real after_turn = (sin(Real(5)) - cos(Real(5)) - exp(Real(std::numbers::pi - 5))) / 2;
  const Real highest = 3 * exact(5).first - 2 * after_turn;
  for (const int order : {2, 3, 5, 12}) {
    for (const double tolerance : {1e-1, order < 5 ? 1e-1 : 1e-8}) {
      const Integration result(system, {.method = Method::kBracket, .order = order}, {{{1, 3}}, {{2, 2}}}, tolerance);
      ASSERT_TRUE(result.plan->linear_bracket);
      result.run();
      ASSERT_EQ(result.batch.reports[0].observed + result.batch.reports[1].observed, 8) << order;
      const Bounds x = model_range(result.model(0, 2)), y = model_range(result.model(1, 3));
      EXPECT_GE(x.hi, highest) << order;
      EXPECT_TRUE(y.lo <= 2 * exact(5).second && 2 * exact(5).second <= y.hi) << order;
      EXPECT_LT(x.hi, highest + (tolerance < 0.1 ? 0.15 : 1)) << order;
    }
  }
}

// The polynomials of the first step miss t^6 altogether, so all that it adds must come from the bound on their error.
TEST(LinearBracket, PassesADefectOnAndLetsItGrow) {
  const auto range_of_y = [](const std::string& equations) {
    const System system =
        make_problem(job("equations = \"" + equations +
                             "\"\nparameters.k = [0, 2]\ninitial = { x = 1000, y = 1000 }\nerrors.y.abs = 1e9",
                         "t,y\n1,0\n"))
            .system;
    const Integration result(system, {.method = Method::kBracket, .order = 3, .give_up = false}, {{{1, 1}}}, 0.1);
    EXPECT_TRUE(result.plan->linear_bracket);
    result.run();
    EXPECT_EQ(result.batch.reports[0].observed, 1);
    return model_range(result.model(0, 0));
  };
  const Bounds passed = range_of_y("x' = k*t^6\\ny' = 100*(x - 1000)");
  EXPECT_TRUE(passed.lo <= 1000 + 100.0 / 56 && 1000 + 100.0 / 56 <= passed.hi) << passed.hi;
  // The integral of e^(16 (1 - s)) s^6 is 6!/16^7 times what e^16 has beyond its terms up to the sixth.
  Real tail = exp(Real(16)), term = 1;
  for (int n = 1; n <= 7; ++n) tail = tail - term, term = term * 16 / n;
  const Real exact = tail * 720 / 0x1p28 + 1000;
  const Bounds grown = range_of_y("x' = 0\\ny' = 16*(y - 1000) + k*t^6");
  EXPECT_TRUE(grown.lo <= exact && exact <= grown.hi) << grown.hi;
}

}  // namespace
}  // namespace pavior::test
