#include <gmock/gmock.h>

#include "server/model/expression/derivatives.h"
#include "server/model/stages/build_model.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using testing::HasSubstr;

class Expressions : public testing::Test {
 protected:
  Expr parse(const std::string& text) {
    v1::Text message;
    message.set_text(text);
    return model_.evaluate(message);
  }

  std::unique_ptr<Model> built_ =
      build_model(job("equations = '''\nx' = 1\ny' = 1\n'''\nparameters.k = [1, 2]\ninitial = { x = 0, y = 0 }"));
  Model& model_ = *built_;
};

TEST_F(Expressions, FollowTheUsualPrecedence) {
  const std::pair<const char*, const char*> values[] = {{"-2^2", "-4"},        {"2^3^2", "512"},   {"2^-1", "1/2"},
                                                        {"2**3", "8"},         {"8/4/2", "1"},     {"1 - 2 - 3", "-4"},
                                                        {"2*-3 + 1", "-5"},    {"(1 + 2)*3", "9"}, {".5e1", "5"},
                                                        {"0.1 + 0.2", "3/10"}, {"1.25E-2", "1/80"}};
  for (const auto& [text, value] : values) EXPECT_EQ(model_.graph.value(parse(text)), Rational(value)) << text;
}

TEST_F(Expressions, EqualSubexpressionsAreOneNode) {
  EXPECT_EQ(parse("sin(k*x + y)"), parse("sin(y + x*k)"));
  EXPECT_EQ(parse("2*x*3*y"), parse("6*(y*x)"));
  EXPECT_EQ(parse("x*x"), parse("x^2"));
  EXPECT_TRUE(model_.graph.is_zero(parse("exp(x) - exp(x)")));
  EXPECT_FALSE(model_.graph.is_zero(parse("log(x) - log(x)")));
}

TEST_F(Expressions, GradientsAreSymbolicAndSparse) {
  Derivatives derivatives(model_.graph);
  const Gradient gradient = derivatives.of(parse("k*x^2 + sin(3*x) + y - y"));
  EXPECT_EQ(gradient, (Gradient{{parse("x"), parse("2*k*x + 3*cos(3*x)")}, {parse("k"), parse("x^2")}}));
}

TEST(Decimals, AreEnclosedTightly) {
  const auto around = [](const char* text) {
    const Bounds b = enclose(parse_decimal(text, {}));
    return std::pair(b.lo, b.hi);
  };
  EXPECT_EQ(around("0.1"), std::pair(0x1.9999999999999p-4, 0x1.999999999999ap-4));
  EXPECT_EQ(around("-0.3"), std::pair(-0x1.3333333333334p-2, -0x1.3333333333333p-2));
  EXPECT_EQ(around("0.375"), std::pair(0.375, 0.375));
  EXPECT_EQ(around("9007199254740993"), std::pair(0x1p53, 0x1p53 + 2));
  EXPECT_EQ(around("1e-400"), std::pair(0.0, 0x1p-1074));
  EXPECT_EQ(to_decimal(parse_decimal("-1.250e-3", {})), "-0.00125");
}

TEST(Decimals, ReachTheKernelsOnTheSafeSideOfEachTest) {
  const Problem problem = make_problem(
      job("equations = 'y = k'\nparameters.k = [0.1, 0.3]\nerrors.y = { abs = 0.05, rel = 0.25 }", "t,y\n0,-0.2\n"));
  EXPECT_EQ(problem.prior[0].lo, 0x1.9999999999999p-4);
  EXPECT_EQ(problem.prior[0].hi, 0x1.3333333333334p-2);
  const Observation& allowed = problem.system.observations[0];  // [-0.3, -0.1]
  EXPECT_EQ(std::pair(allowed.outer.lo, allowed.outer.hi), std::pair(-0x1.3333333333334p-2, -0x1.9999999999999p-4));
  EXPECT_EQ(std::pair(allowed.inner.lo, allowed.inner.hi), std::pair(-0x1.3333333333333p-2, -0x1.999999999999ap-4));
}

TEST(Cooperativity, IsFoundAlsoAfterSignChanges) {
  const auto cooperative = [](const char* equations) {
    return make_problem(job(fmt::format("equations = '''\n{}\n'''\nparameters.k = [1, 2]\ninitial = {{ x = 1, y = 1 "
                                        "}}\nerrors.y.abs = 1",
                                        equations),
                            "t,y\n1,1\n"))
        .system.cooperative;
  };
  EXPECT_TRUE(cooperative("x' = k*y - x\ny' = x - y"));
  EXPECT_TRUE(cooperative("x' = x - k*x*y\ny' = y - x*y"));
  EXPECT_FALSE(cooperative("x' = x - k*x*y\ny' = x*y - y"));
}

/// The refusal of a good job in which one piece of text is replaced.
std::string refusal_with(const std::string& good, const std::string& bad, const std::string& csv = "t,x\n1,0.4\n") {
  std::string toml = R"(equations = """
x' = -gamma*x
"""
[parameters]
gamma = [0.5, 2]
[initial]
x = 1
[errors]
x = { abs = 0.1 }
[search]
gap = 0.1
)";
  toml.replace(toml.find(good), good.size(), bad);
  return refusal([&] { make_problem(job(toml, csv)); });
}

TEST(BadInput, NamesThePlaceAndTheCause) {
  const char* const cases[][3] = {
      {"-gamma*x", "-gama*x", "job.toml:2:7: unknown name 'gama'; did you mean 'gamma'?"},
      {"-gamma*x", "-gamma x", "job.toml:2:13: syntax error: expected an operator such as '*', but found 'x'"},
      {"-gamma*x", "-(gamma*x", "job.toml:2:15: syntax error: expected ')', but found nothing more"},
      {"-gamma*x", "sine(x)", "job.toml:2:6: unknown function 'sine'; did you mean 'sin'?"},
      {"-gamma*x", "exp(x, 2)", "job.toml:2:6: 'exp' takes one argument"},
      {"-gamma*x", "x/(1 - 1)", "job.toml:2:7: division by zero"},
      {"-gamma*x", "a\na = b\nb = 2*a", "job.toml:4:7: circular definition: a -> b -> a"},
      {"-gamma*x", "1\ngamma = 2", "job.toml:3:1: 'gamma' is already a parameter (line 6)"},
      {"-gamma*x", "y\ny' = 1", "job.toml:3:1: 'y' has no initial value"},
      {"x' =", "x'' =", "job.toml:2:1: a second derivative needs a state of its own"},
      {"x = 1", "x = 1\nz = 2", "job.toml:8:1: 'z' has an initial value, but no equation"},
      {"x = 1", "x = '2*x'",
       "job.toml:7:6: an initial value may depend on parameters and constants, but not on the state 'x'"},
      {"[0.5, 2]", "[2, 0.5]", "job.toml:5:10: the range of 'gamma' is reversed"},
      {"[0.5, 2]", "[0.5, inf]", "job.toml:5:15: 'inf' is not a finite decimal number"},
      {"[0.5, 2]", "[nan, 2]", "job.toml:5:10: 'nan' is not a finite decimal number"},
      {"[0.5, 2]", "[0.5, 1, 2]", "job.toml:5:9: a range is two numbers"},
      {"[0.5, 2]", "1", "job.toml:5:1: the parameter 'gamma' needs a range"},
      {"abs = 0.1", "abs = -0.1", "job.toml:9:13: an error bound cannot be negative"},
      {"abs = 0.1", "abs = 0.1, column = 'y'", "job.toml:9:27: data.csv has no column 'y' among 't', 'x'"},
      {"abs = 0.1", "", "job.toml:9:1: 'x' needs an error bound"},
      {"gap =", "gab =", "job.toml:11:1: unknown key 'gab' in [search]; did you mean 'gap'?"},
      {"gap = 0.1", "gap = 0", "job.toml:11:7: gap must be above 0 and at most 1"},
      {"gap = 0.1", "outliers = -1", "job.toml:11:12: outliers must be 0 or more"},
      {"[initial]", "[initial", "job.toml:6:9: syntax error"},
      {"equations", "t0 = 2\nequations", "data.csv:2: the time 1 is before t0 = 2"},
  };
  for (const auto& [good, bad, message] : cases) EXPECT_THAT(refusal_with(good, bad), testing::StartsWith(message));
}

TEST(BadInput, PastALimitIsRefusedByName) {
  EXPECT_THAT(refusal_with("gamma*x", fmt::format("{:(>5000}{:)>5000}", "x", "")), HasSubstr("nest at most 200"));
  EXPECT_THAT(refusal_with("gamma*x", "9^999999^1"), HasSubstr("bits"));
  EXPECT_THAT(refusal_with("gamma*x", "1e99999999999999999999"), HasSubstr("out of range"));
  EXPECT_THAT(refusal_with("gamma*x", fmt::format("{:100000}+ x", "x")), HasSubstr("at most 100000 bytes"));
}

TEST(Definitions, MayComeInAnyOrderAndInLongChains) {
  std::string chain = "-d0";
  for (int i = 0; i < 5000; ++i) chain += fmt::format("\nd{} = d{}", i, i + 1);
  EXPECT_EQ(refusal_with("-gamma*x", chain + "\nd5000 = gamma*x"), "accepted");
  EXPECT_EQ(refusal_with("-gamma*x", "-β*x # a comment\nβ = gamma"), "accepted");
}

}  // namespace
}  // namespace pavior::test
