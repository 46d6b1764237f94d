// Conflicts, outliers, the tightest bounds and predictions, against closed forms.
#include <gmock/gmock.h>

#include <cmath>

#include "server/analysis/classification.h"
#include "server/analysis/conflicts.h"
#include "server/analysis/prediction.h"
#include "server/analysis/tightest.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using testing::ElementsAre;

class Answers : public testing::Test {
 protected:
  /// y = a + b t, within 0.1.
  static v1::Job line(const std::string& rows, int outliers = 0) {
    return job(
        fmt::format("equations = \"y' = b\"\nparameters = {{ a = [-9, 9], b = [-9, 9], c = [1, 2] }}\ninitial.y = 'a'\n"
                    "errors.y.abs = 0.1\nsearch.outliers = {}",
                    outliers),
        "t,y\n" + rows);
  }

  std::vector<Bounds> bands(const v1::Job& model, const char* output, const char* until) {
    v1::PredictRequest request;
    *request.mutable_job() = model;
    request.add_outputs()->set_text(output);
    request.mutable_times()->mutable_until()->set_text(until);
    request.mutable_times()->mutable_every()->set_text("1");
    const Forecast forecast = make_forecast(request);
    return predict(forecast, std::vector<Box>{searched_prior(forecast.problem)}, std::nullopt, engine_, {4096}).values;
  }

  static void expect_band(Bounds band, double lo, double hi) {
    EXPECT_TRUE(band.lo <= lo + 1e-14 && hi - 1e-14 <= band.hi) << band.lo << " " << band.hi;
    EXPECT_LT(width(band), 1.05 * (hi - lo));
  }

  Interrupt never_;
  Engine engine_{{}, never_};
  Effort effort_{10000};
};

TEST_F(Answers, EachGivenBoxGetsItsOwnVerdict) {
  const System system = make_problem(line("0,0\n1,1\n")).system;
  const Box outside{{1, 2}, {1, 2}}, inside{{-0.01, 0.01}, {0.99, 1.01}}, across{{-0.01, 0.01}, {0.5, 1.5}};
  using testing::FieldsAre;
  EXPECT_THAT(classify(system, std::vector{outside, inside, across, outside}, std::nullopt, 64, engine_),
              ElementsAre(FieldsAre(false, true, false), FieldsAre(true, false, false), FieldsAre(true, true, true),
                          FieldsAre(false, true, false)));
}

TEST_F(Answers, AConflictIsEmptyAloneAndHasNothingToSpare) {
  // Only 1, 3 and 5 bend too much for a line.
  const System system = make_problem(line("0,\n1,0.11\n2,0\n3,-0.11\n4,0\n5,0.11\n")).system;
  EXPECT_THAT(find_conflict(system, engine_, effort_), ElementsAre(0, 2, 4));
}

TEST_F(Answers, OnlyAMeasurementThatEveryFitBreaksIsBlamed) {
  const Solved clear = solved(line("0,0\n1,1\n2,7\n3,3\n4,4\n5,5.25\n", 2));
  const Box sample = box_of(clear.outcome.tree, clear.problem.system, false).value();
  EXPECT_THAT(find_always_broken(clear.problem.system, sample, engine_, effort_), ElementsAre(2));
  // Any two of three points lie on a line.
  const Solved open = solved(line("0,0\n1,2\n2,0\n", 1));
  EXPECT_EQ(open.census.largest_parts.size(), open.census.parts + open.census.undecided_parts);
  EXPECT_EQ(open.census.parts, 3);
  EXPECT_THAT(find_always_broken(open.problem.system, box_of(open.outcome.tree, open.problem.system, false).value(),
                                 engine_, effort_),
              ElementsAre());
}

TEST_F(Answers, EachPartHasItsOwnRanges) {
  const Solved result = solved(
      job("equations = \"y' = k^2\"\nparameters.k = [-3, 4]\ninitial.y = 0\nerrors.y.abs = 1.5\nsearch.gap = 0.001",
          "t,y\n1,2.5\n"));
  std::vector<Census::Part> parts = result.census.largest_parts;
  ASSERT_EQ(parts.size(), 2U);
  std::ranges::sort(parts, {}, [](const Census::Part& part) { return part.hull[0].lo; });
  expect_band(parts[0].hull[0], -2, -1);
  expect_band(parts[1].hull[0], 1, 2);
}

TEST_F(Answers, TheTightestFactorHoldsTheMinimaxError) {
  for (const double bend : {0.74, 0.013}) {
    v1::Job model = line(fmt::format("0,0\n1,{}\n2,0\n", bend));
    const auto scaled = [&](const std::string& factor) {
      model.mutable_error_factor()->set_text(factor);
      return make_problem(model);
    };
    const FactorBracket found = bracket_factor(scaled, 0.01, engine_);
    const double lo = std::stod(found.empty_at), hi = std::stod(found.fits_at), exact = bend / 2 / 0.1;
    EXPECT_TRUE(found.tolerance_met && lo < exact && exact <= hi && hi <= 1.01 * lo) << lo << " " << hi;
    const double a = middle(found.witness[0]), b = middle(found.witness[1]);
    EXPECT_LE(std::max({std::abs(a), std::abs(a + b - bend), std::abs(a + 2 * b)}), 0.1 * hi);
  }
}

TEST_F(Answers, TheFewestOutliersAreCounted) {
  const OutlierBracket found =
      bracket_outliers(make_problem(line("0,0\n1,9\n2,2\n3,-4\n4,4\n5,5\n6,20\n7,7\n")), engine_);
  EXPECT_EQ(std::pair(found.needed, found.enough), std::pair(3, 3));
}

TEST_F(Answers, ABandIsTheRangeOverTheSetAlsoPastTheData) {
  const std::vector<Bounds> rows = bands(line("0,0\n1,1\n"), "y", "3");
  ASSERT_EQ(rows.size(), 4U);
  for (int t = 1; t <= 3; ++t) expect_band(rows[t], t - 0.1 * (2 * t - 1), t + 0.1 * (2 * t - 1));
  expect_band(bands(line("0,0\n1,1\n"), "c*exp(y)", "3")[3], std::exp(2.5), 2 * std::exp(3.5));
  expect_band(bands(line("0,0\n1,2\n2,0\n", 1), "y", "3")[3], -2.3, 6.5);
  EXPECT_TRUE(bands(line("0,0\n1,2\n2,0\n"), "y", "3").empty());
}

TEST_F(Answers, ABandIsInfiniteWhereASolutionMayHaveBlownUp) {
  const std::vector<Bounds> rows = bands(
      job("equations = \"y' = k*y^2\"\nparameters.k = [0, 0.9]\ninitial.y = 1\nerrors.y.abs = 0.05", "t,y\n1,1.5\n"),
      "y", "3");
  expect_band(rows.at(2), 1 / (2 / 1.45 - 1), 1 / (2 / 1.55 - 1));
  EXPECT_EQ(rows.at(3).hi, kInfinity);
}

TEST(Verdicts, AnOutputsExtentCountsItsRemainder) {
  // The output is s within 0.25, and a measurement of s itself allows up to 0.5.
  const OwnedShiftTables tables(1, 1);
  const std::vector<double> measured{0, 1, 0}, output{0, 1, 0.25};
  const std::vector<Observation> observations{{0, {-9, 0.5}, {-9, 0.5}}};
  const std::vector<OpenObservation> open{{0, 0}};
  const Box box{{-1, 1}};
  EXPECT_EQ(output_extent({box, &tables, observations, open, measured}, output, 1, std::vector<Weight>{{0, 1}}), 0.75);
}

}  // namespace
}  // namespace pavior::test
