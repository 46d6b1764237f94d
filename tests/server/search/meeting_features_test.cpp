// Jobs in which two features meet, so that what one of them may assume is false.
#include <gmock/gmock.h>

#include <fstream>

#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using testing::HasSubstr;

const std::string kEightDecades = "{ range = [1e-4, 1e4], scale = 'log' }";

void expect_kept(const v1::Job& given, const std::vector<double>& fits) {
  const Solved result = solved(given);
  EXPECT_EQ(result.outcome.status, Status::kConverged);
  EXPECT_GT(result.covers({fits})[0].inner, 0);
}

v1::Job with_predictor(const std::string& toml, const std::string& table) {
  std::ofstream(scratch_folder() / "rows.csv") << table;
  return whole_job(toml + "\ndata.file = 'rows.csv'");
}

TEST(MeetingFeatures, AnOutputMayBeUndefinedWhereItIsNotMeasured) {
  expect_kept(job("equations = \"G' = -a*G\\nP' = a*G - m*P^2\\nM' = m*P^2\\nshare = M/(M + P)\"\n"
                  "parameters = { a = [0.01, 100], m = [0.01, 100] }\ninitial = { G = 1, P = 0, M = 0 }\n"
                  "errors = { G.abs = 0.05, share.abs = 0.05 }",
                  "t,G,share\n0,1,\n1,0.3679,0.3305\n2,0.1353,0.5999\n4,0.0183,0.8081\n"),
              {1, 2});
}

// x = 1/(1/x0 + k t) between the doses.
TEST(MeetingFeatures, ADoseOfZeroAtAnUnknownTimeAddsNothing) {
  expect_kept(job("equations = \"x' = -k*x^2\"\nparameters = { k = [0.01, 1000], r = [1.1, 10] }\ninitial.x = 1\n"
                  "doses = [{ to = 'x', amount = 'D', at = ['1/r'] }]\nerrors.x.abs = 0.03\n"
                  "[experiments.placebo]\nconstants.D = 0\ndata.where.arm = 'p'\n"
                  "[experiments.drug]\nconstants.D = 1\ndata.where.arm = 'd'",
                  "t,arm,x\n1,p,0.5\n2,p,0.3333\n4,p,0.2\n1,d,0.9091\n2,d,0.4762\n4,d,0.2439\n"),
              {1, 2});
}

// x crosses zero with the slope -k. By quadrature of (1 - exp(-x))/x over [-1, 1], k = 2.1145 takes it to -1.
TEST(MeetingFeatures, AStateMayPassThroughZeroOverZero) {
  for (const char* rate : {"-k*x/(1 - exp(-x))", "-k/(1 - exp(-x))*x", "-k*abs(x)*sqrt(1/(1 - exp(-x))^2)",
                           "piecewise(x == 0, 0, -k*x/(1 - exp(-x)))"}) {
    const Solved result =
        solved(job(fmt::format("equations = \"x' = {}\"\nparameters.k = {}\ninitial.x = 1\nerrors.x.abs = 0.5", rate,
                               kEightDecades),
                   "t,x\n1,-1\n"));
    EXPECT_GT(result.covers({{std::log10(2.1145)}})[0].boundary, 0) << rate;
  }
}

TEST(MeetingFeatures, NoSpellingHidesThePoleThatTakesAStateThroughZero) {
  const std::pair<const char*, double> ends[] = {{"x^2/(1/(1 + (1/x)^2))", -0.8676},
                                                 {"x^2*log(1 + exp(1/x^2))", -0.548},
                                                 {"x^2*exp(-log(x^2))", -0.5},
                                                 {"x^2*(1/x^2)", -0.5}};
  for (const auto& [speed, end] : ends) {
    const Solved result = solved(job(fmt::format("equations = \"x' = -k*{}\"\nparameters.k = {}\ninitial.x = 1\n"
                                                 "errors.x.abs = 0.1\nsearch.max_boxes = 300",
                                                 speed, kEightDecades),
                                     fmt::format("t,x\n1.5,{}\n", end)));
    EXPECT_GT(result.covers({{0.0}})[0].boundary, 0) << speed;
  }
}

// With k = 2 and V = 1, x crosses zero with the slope -2 and is at -0.8425 when t = 1.
TEST(MeetingFeatures, ASquareOrAVolumeHidesNoZeroOverZero) {
  for (const char* rate : {"-k*(c/(1 - exp(-c)))^2", "-k*c^2/(1 - exp(-c))^2", "-k*c^2/abs(1 - exp(-c))^2"}) {
    const Solved result = solved(job(fmt::format("equations = \"c = x/V\\nx' = {}\"\nparameters = {{ k = {}, V = [0.5, "
                                                 "2] }}\ninitial.x = 1\nerrors.c.abs = 0.1\nsearch.max_boxes = 300",
                                                 rate, kEightDecades),
                                     "t,c\n1,-0.842\n"));
    EXPECT_GT(result.covers({{std::log10(2), 1}})[0].boundary, 0) << rate;
  }
}

TEST(MeetingFeatures, APredictorIsNoVolume) {
  expect_kept(with_predictor(
                  fmt::format("equations = \"A' = -k*A\\ny = A/w\\nz = b*A/w\"\nparameters = {{ k = {0}, b = {0} }}\n"
                              "initial.A = 10\ndata.predictors = ['w']\nerrors = {{ y.rel = 0.05, z.rel = 0.05 }}",
                              kEightDecades),
                  "t,w,y,z\n1,1,6.0653,12.1306\n2,4,0.9197,1.8394\n3,2,1.1157,2.2313\n4,8,0.16917,0.33834\n"),
              {std::log10(0.5), std::log10(2)});
}

TEST(MeetingFeatures, APredictorMayBeTheAmountOfADose) {
  expect_kept(
      with_predictor(fmt::format("equations = \"C' = -v\\nE' = -k*E\\ny = C*E\"\nparameters = {{ v = {0}, k = {0} }}\n"
                                 "initial = {{ C = 0, E = 1 }}\ndoses = [{{ to = 'C', amount = 'dose', at = [0] }}]\n"
                                 "data.predictors = ['dose']\nerrors.y.rel = 0.05",
                                 kEightDecades),
                     "t,dose,y\n1,10,7.037773\n2,40,21.403654\n3,20,7.521539\n4,80,23.493149\n"),
      {std::log10(0.5), std::log10(0.3)});
}

TEST(MeetingFeatures, AConstraintNamesNoPredictorThatAStateReads) {
  EXPECT_THAT(refusal([] {
                make_problem(
                    with_predictor("equations = \"y' = k*dose\"\nconstraints = ['k*dose < 2']\nparameters.k = [0, 3]\n"
                                   "initial.y = 0\ndata.predictors = ['dose']\nerrors.y.rel = 0.1",
                                   "t,dose,y\n1,1,1\n1,10,10\n"));
              }),
              HasSubstr("not on a state, a predictor or time"));
}

TEST(MeetingFeatures, AConstraintTakesNoConnective) {
  for (const char* text : {"a < 1 and 0 < b", "a < 1 or (b < 0)", "a > 0 && (b > 0)", "not (a > 0) < 1"}) {
    EXPECT_THAT(refusal([&] {
                  make_problem(job(fmt::format("equations = 'y = a + b'\nconstraints = ['{}']\n"
                                               "parameters = {{ a = [-3, 3], b = [-3, 3] }}\nerrors.y.abs = 1",
                                               text),
                                   "t,y\n1,1\n"));
                }),
                HasSubstr("takes no 'and', 'or' or 'not'"))
        << text;
  }
}

// The steady value is about a, and its range holds it up to rounding even where a is negative.
TEST(MeetingFeatures, ARootOfASteadyValueBelowZeroIsUndefined) {
  const Solved result =
      solved(job("equations = \"x' = a - x - x^3/1e30\"\nparameters.a = [-0.02, 0.02]\ninitial.x = 'steady'\n"
                 "steady_state.ranges.x = [0, 1e12]\nerrors.'sqrt(steady(x))' = { column = 'v', abs = 0.1 }\n"
                 "search.max_boxes = 2000",
                 "t,v\n1,0\n"));
  EXPECT_GE(result.census.inner.hull.at(0).lo, 0);
  EXPECT_GT(result.census.inner.hull.at(0).hi, 0.009);
}

}  // namespace
}  // namespace pavior::test
