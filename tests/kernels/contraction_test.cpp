// The contraction of turned boxes, on models that the tests make up.
#include <gmock/gmock.h>

#include "kernels/tape/monomials.h"
#include "server/search/bound/integrator.h"
#include "tests/oracle/dice.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

/// Of d parameters, with an observation for each range.
PackedPlan plan_for(int d, int degree, const Box& allowed) {
  std::string text = "errors.y.abs = 1\nequations = 'y = t", parameters, table = "t,y\n";
  for (int v = 0; v < d; ++v) {
    text += fmt::format(" + p{}", v);
    parameters += fmt::format("parameters.p{} = [0, 1]\n", v);
  }
  for (std::size_t k = 0; k < allowed.size(); ++k) table += fmt::format("{},0\n", k + 1);
  System system = make_problem(job(text + "'\n" + parameters, table)).system;
  for (std::size_t k = 0; k < allowed.size(); ++k) system.observations[k].outer = allowed[k];
  return {system, {.variables = d, .degree = degree, .turned = true, .contracts = true}};
}

struct MadeUp {
  TurnedBox region;
  std::vector<double> models;  ///< of the first observations
};

class Contracted {
 public:
  Contracted(const PackedPlan& plan, const std::vector<MadeUp>& pieces, const Cpu& cpu = Cpu::named("auto"))
      : at(plan->searched), plan_(*plan), results_(pieces.size() * result_size(plan_)) {
    BoxList boxes;
    std::vector<double> models(pieces.size() * models_size(plan_), kNaN);
    for (const MadeUp& piece : pieces) {
      std::ranges::copy(piece.models, &models[boxes.size() * models_size(plan_)]);
      boxes.add(piece.region.box, 0, piece.region.chart, centre_of(piece.region.box));
      reports_.emplace_back().observed = static_cast<int>(piece.models.size() / model_size(plan_));
    }
    cpu.contract(
        {&plan_, static_cast<int>(pieces.size()), boxes.numbers().data(), models.data(), reports_.data(), nullptr},
        results_.data());
  }

  bool is_empty(int i) const { return reports_[i].ending == Ending::kMisfit; }
  double number(int i, int place) const { return results_[i * result_size(plan_) + place]; }
  Bounds side(int i, int v) const { return {number(i, 2 * v), number(i, 2 * v + 1)}; }
  Bounds range(int i, int k) const { return {number(i, at.ranges() + 2 * k), number(i, at.ranges() + 2 * k + 1)}; }
  Batch batch() { return {&plan_, 0, nullptr, results_.data(), reports_.data(), nullptr}; }

  ContractedLayout at;

 private:
  const Plan& plan_;
  std::vector<double> results_;
  std::vector<Report> reports_;
};

// On [0, 2]^2, x + y lies within 0.1 of 3. The parallelotope of x + y and x is then 0.2 by 1.1.
TEST(Contraction, BoundsASlabAndTheBoxTogether) {
  const PackedPlan plan = plan_for(2, 1, {{2.95, 3.05}});
  const Contracted done(plan, {{TurnedBox::of(Box(2, {0, 2})), {2, 1, 1, 0.05}}});
  for (const Bounds side : {done.side(0, 0), done.side(0, 1)})
    EXPECT_TRUE(side.lo <= 0.9 && side.lo > 0.899 && side.hi == 2);
  EXPECT_NEAR(done.number(0, done.at.volume()), 0.2 * 1.1 / 4, 1e-5);
}

TEST(Contraction, ProposesAFitBeyondTheSettledBox) {
  const PackedPlan plan = plan_for(2, 1, {{2.9, 3.1}});
  const Contracted done(plan, {{TurnedBox::of(Box(2, {0, 2})), {2, 1, 1, 0.01}}});
  ASSERT_EQ(done.number(0, done.at.proposes()), 1);
  const double x = done.number(0, done.at.proposal()), y = done.number(0, done.at.proposal() + 1);
  EXPECT_TRUE(x < 0.93 && x + y > 2.91 && y <= 2) << x << ", " << y;
}

// Each of x + y and x - y alone is possible.
TEST(Contraction, RulesOutWhatOnlyASumOfMeasurementsForbids) {
  const PackedPlan plan = plan_for(2, 1, {{1.1, 2}, {1.1, 2}});
  const TurnedBox square = TurnedBox::of(Box(2, {-1, 1}));
  const Contracted done(plan, {{square, {0, 1, 1, 0.09, 0, 1, -1, 0.09}}, {square, {0, 1, 1, 0.11, 0, 1, -1, 0.11}}});
  EXPECT_TRUE(done.is_empty(0));
  ASSERT_FALSE(done.is_empty(1));
  EXPECT_NEAR(done.side(1, 0).lo, 0.99, 1e-6);
}

TEST(Contraction, KeepsWhatOnlyTheSlackBringsIntoTheBox) {
  const PackedPlan plan = plan_for(2, 1, {{0, 1}});
  const Contracted done(plan, {{{{{1.2, 2}, {0, 1}}, {0, 0.25, 1, 0, 0, 0, 0, 1}}, {}}});
  ASSERT_FALSE(done.is_empty(0));
  EXPECT_TRUE(contains({done.side(0, 0), done.side(0, 1)}, {{1.2, 1.25}, {0, 1}}));
}

Real value_at(std::span<const double> polynomial, std::span<const double> s) {
  std::vector<int> powers(s.size());
  Real sum = 0;
  for (std::size_t m = 0; m < polynomial.size(); ++m) {
    Real term = polynomial[m];
    monomial_powers(static_cast<int>(m), static_cast<int>(s.size()), powers.data());
    for (std::size_t v = 0; v < s.size(); ++v) {
      for (int k = 0; k < powers[v]; ++k) term = term * s[v];
    }
    sum = sum + term;
  }
  return sum;
}

/// A model by which the vector at s only just meets one end of a range, with all of its remainder.
std::vector<double> model_touching(Bounds allowed, std::span<const double> s, int size, Dice& dice) {
  std::vector<double> model(size + 1);
  const double bend = std::ldexp(1, -dice.between(3, 40));
  for (int m = 1; m < size; ++m) model[m] = (dice.share() - 0.5) * (m <= std::ssize(s) ? 4 : bend);
  model[size] = dice.share() * bend;
  const bool upper = allowed.lo == -kInfinity || (allowed.hi < kInfinity && dice.between(0, 1) == 1);
  const Real end = upper ? Real(allowed.hi) + model[size] : Real(allowed.lo) - model[size];
  const Real constant = end - value_at(std::span(model).first(size), s);
  model[0] = constant.rounded();
  if (upper ? model[0] > constant : model[0] < constant)
    model[0] = std::nextafter(model[0], upper ? -kInfinity : kInfinity);
  return model;
}

TEST(Contraction, KeepsAVectorThatOnlyJustFitsWithTheSameBitsInAnyLane) {
  Dice dice(5);
  for (int d = 2; d <= 5; ++d) {
    Box allowed(12, {-0.1, 0.2});
    allowed[3].lo = -kInfinity, allowed[5].hi = kInfinity;
    const PackedPlan plan = plan_for(d, 2 + d % 2, allowed);
    std::vector<MadeUp> pieces(150);
    std::vector<std::vector<double>> coordinates, points;
    for (MadeUp& piece : pieces) {
      std::vector<double>&s = coordinates.emplace_back(), &point = points.emplace_back(), slopes;
      Box box;
      for (int v = 0; v < d; ++v) {
        s.push_back(dice.between(0, 3) == 0 ? 1 : 2 * dice.share() - 1);
        point.push_back(dice.share());
        box.push_back({point[v] - dice.between(0, 2), point[v] + 0.5 + dice.share()});
        for (int k = 0; k < d; ++k) slopes.push_back(dice.share() - 0.5);
      }
      piece.region = turned_around(box, point, slopes, s);
      for (const Bounds range : std::span(allowed).first(dice.between(0, 12))) {
        std::ranges::copy(model_touching(range, s, plan->output_size, dice), std::back_inserter(piece.models));
        if (dice.between(0, 9) == 0) piece.models.back() = kInfinity;
      }
    }
    Contracted alone(plan, pieces, Cpu::named("scalar"));
    int pinned = 0;
    for (int i = 0; i < std::ssize(pieces); ++i) {
      ASSERT_FALSE(alone.is_empty(i)) << d << ", " << i;
      for (int k = 0; k < d; ++k) {
        Real along = 0;
        for (int v = 0; v < d; ++v)
          along = along + Real(coordinates[i][v]) * alone.number(i, alone.at.axes() + k * d + v);
        ASSERT_TRUE(alone.side(i, k).lo <= points[i][k] && points[i][k] <= alone.side(i, k).hi) << d << ", " << i;
        ASSERT_TRUE(alone.range(i, k).lo <= along && along <= alone.range(i, k).hi) << d << ", " << i;
      }
      pinned += alone.number(i, alone.at.volume()) < std::pow(0.1, d) ? 1 : 0;
    }
    EXPECT_GT(pinned, 50) << d;
    for (const Cpu* cpu : Cpu::available()) {
      Contracted together(plan, pieces, *cpu);
      for (int i = 0; i < std::ssize(pieces); ++i)
        ASSERT_TRUE(same_result(alone.batch(), together.batch(), i)) << cpu->name();
    }
  }
}

}  // namespace
}  // namespace pavior::test
