// Verdicts from given polynomials, against their exact values.
#include <gmock/gmock.h>

#include "common/tree_reader.h"
#include "kernels/decide/verdicts.h"
#include "tests/oracle/random_model.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

Real value_at(std::span<const double> model, const OwnedShiftTables& tables, std::span<const double> s) {
  Real sum = 0;
  for (int m = 0; m < tables.size(); ++m) {
    Real term = model[m];
    for (std::size_t v = 0; v < s.size(); ++v) {
      for (int k = 0; k < tables.powers(m)[v]; ++k) term = term * s[v];
    }
    sum = sum + term;
  }
  return sum;
}

/// Measurements with models over [-1, 1]^d.
struct Modelled {
  OwnedShiftTables tables;
  std::vector<Observation> observations = {};
  std::vector<OpenObservation> open = {};
  std::vector<double> models = {};
  int spare = 0, unknown = 0;

  void add(const std::vector<double>& model, Bounds outer, Bounds inner) {
    open.push_back({static_cast<int>(open.size()), 0});
    observations.push_back({0, outer, inner});
    models.insert(models.end(), model.begin(), model.end());
  }

  ModelledBox over(const Box& box) const { return {box, &tables, observations, open, models}; }

  /// Whether the models prove that s fits, or that it does not.
  bool proves(std::span<const double> s, bool fit) const {
    int count = fit ? unknown : 0;
    for (std::size_t j = 0; j < open.size(); ++j) {
      const std::span<const double> model = over({}).model(j);
      const Real lo = value_at(model, tables, s) - model.back(), hi = lo + 2 * model.back();
      const Observation& allowed = observations[j];
      count += (fit ? lo < allowed.inner.lo || hi > allowed.inner.hi : lo > allowed.outer.hi || hi < allowed.outer.lo)
                   ? 1
                   : 0;
    }
    return (count <= spare) == fit;
  }

  PaveJob job_of(int levels) const {
    PaveJob job{&tables.view(),
                observations.data(),
                static_cast<int>(open.size()),
                open.data(),
                models.data(),
                unknown,
                spare,
                levels,
                {},
                0,
                {},
                false};
    std::fill_n(job.halvings, tables.view().variables, kMostHalvings);
    return job;
  }

  /// Checks each corner of each inner box, and of each box of the grid that the paving leaves out. Returns their
  /// number.
  int expect_sound_paving(int levels) const {
    const int d = tables.view().variables;
    Paved paved;
    if (!Cpu::named("auto").pave(job_of(levels), paved,
                                 [](const Tally& so_far) { return so_far.boundary_boxes < 20000; }))
      return 0;
    tree::Reader reader(paved.tree, tree::Box(d, {-1, 1}));
    int checked = 0;
    const auto check = [&](const tree::Box& box, bool fit) {
      for (int corner = 0; corner < 1 << d; ++corner) {
        std::vector<double> s(d);
        for (int v = 0; v < d; ++v) s[v] = (corner >> v & 1) != 0 ? box[v].hi : box[v].lo;
        ASSERT_TRUE(proves(s, fit)) << (fit ? "inner " : "outside ") << testing::PrintToString(s);
      }
      ++checked;
    };
    const std::function<void(bool)> walk = [&](bool) {
      tree::Token token = reader.next();
      if (token.splits()) return reader.both_sides(token.axis, token.at, walk);
      if (!token.is_block())
        return token.kind == tree::kBoundary ? void() : check(reader.box(), token.kind == tree::kInner);
      token.boundary = ~(token.inner | token.boundary);
      reader.block_boxes(token, 0, 0, check);
    };
    walk(false);
    return checked;
  }
};

std::vector<double> random_model(Dice& dice, const OwnedShiftTables& tables) {
  std::vector<double> model(tables.size() + 1);
  const double decay = 0.05 + 0.5 * dice.share();
  for (int m = 0; m < tables.size(); ++m)
    model[m] = (dice.share() - 0.5) * (m <= tables.view().variables ? 1 : decay / m);
  model.back() = dice.chance(0.5) ? 0 : 0.05 * dice.share();
  return model;
}

TEST(Paver, DecidesOnlyWhatTheModelsProve) {
  Dice dice(1);
  int checked = 0;
  for (int trial = 0; trial < 600 && !HasFailure(); ++trial) {
    Modelled cell{{1 + trial % 2, 1 + trial % 3}};
    for (int j = dice.between(1, 4); j > 0; --j)
      cell.add(random_model(dice, cell.tables), {-0.4, 0.3}, j % 2 == 0 ? Bounds{-0.37, 0.3} : Bounds{-0.4, 0.27});
    cell.spare = dice.between(0, 1);
    cell.unknown = dice.between(0, 3) / 3;
    checked += cell.expect_sound_paving(trial % 2 == 0 ? dice.between(1, 30) : dice.between(1, 11));
  }
  EXPECT_GT(checked, 4000);
}

// Near a double root, and on a nearly constant polynomial, rounding is as large as the distance to the bound.
TEST(Paver, CoversItsOwnRounding) {
  Dice dice(2);
  int checked = 0;
  for (int trial = 0; trial < 60 && !HasFailure(); ++trial) {
    Modelled flat{{1, 1}}, touching{{1, 2}}, shifted{{1, 1}};
    flat.add({1, (1 + 30 * dice.share()) * kUlp, 0}, {-1, 1}, {-1, 1});
    const double root = dice.share(), sign = trial % 2 == 0 ? 1 : -1;
    touching.add({sign * root * root, -2 * sign * root, sign, 0}, {-1e-16, 1e-16}, {-1e-16, 1e-16});
    shifted.add({-3e-17 * dice.share(), 1e-16, 0}, {0, 2}, {0, 2});
    checked += flat.expect_sound_paving(6) + touching.expect_sound_paving(34) + shifted.expect_sound_paving(6);
  }
  EXPECT_GT(checked, 1000);
}

TEST(Paver, CanBeStoppedWhileAllItsBoxesMerge) {
  Modelled cell{{2, 1}};
  cell.add({0, 1, 0.7, 0}, {-0.4, 0.3}, {-0.4, 0.3});
  for (int j = 0; j < 2; ++j) cell.add({0, 0, 0, 1}, {-0.4, 0.3}, {-0.4, 0.3});
  cell.spare = 1;
  Paved paved;
  ASSERT_TRUE(Cpu::named("auto").pave(cell.job_of(12), paved, [](const Tally&) { return true; }));
  EXPECT_THAT(paved.tree, testing::ElementsAre(tree::kBoundary));
  int questions = 0;
  EXPECT_FALSE(Cpu::named("auto").pave(cell.job_of(40), paved, [&](const Tally&) { return ++questions < 3; }));
}

TEST(Verdicts, TakeTheSafeSideOfABoundAndTheRemainder) {
  const std::vector<double> models{1.5, 0.2, 0.1, 0.5, 0.1, 0.1, 1.5, 0.3, 0.3,
                                   3.5, 0.3, 0.3, 3.5, 0.2, 0.2, 1.5, 0,   kInfinity};
  std::vector<Verdict> verdicts(6);
  judge(models, 2, std::vector<Observation>(6, {0, {0, 3}, {1, 2}}), verdicts);
  using enum Verdict;
  EXPECT_THAT(verdicts, testing::ElementsAre(kMet, kOpen, kOpen, kOpen, kBroken, kUnknown));
}

TEST(Verdicts, RangesExtentsAndWitnessesHoldOnAGrid) {
  Dice dice(3);
  const Box box{{1, 3}, {-1, 1}};
  int fits = 0, witnesses = 0;
  for (int trial = 0; trial < 150 && !HasFailure(); ++trial) {
    Modelled cell{{2, 1 + trial % 3}};
    cell.add(random_model(dice, cell.tables), {-0.2, 0.1}, {-0.18, 0.08});
    const Bounds range = sharp_range(cell.models, cell.tables).outer;
    const Weight weight{0, 1 / cell.models[1]};
    const double reach = extent(cell.over(box), 0, 1, {&weight, 1});
    for (int i = 0; i < 21 * 5; ++i) {
      const int column = i / 5;
      const double s[] = {std::round(column * 6.4 - 64) / 64, (i % 5) * 0.5 - 1};
      const Real value = value_at(cell.models, cell.tables, s);
      EXPECT_TRUE(range.lo <= value - cell.models.back() && value + cell.models.back() <= range.hi);
      fits += cell.proves(s, false) ? 0 : 1;
      EXPECT_TRUE(cell.proves(s, false) || s[0] + 2 <= reach);
      const bool met = count_unmet(cell.over(box), Box{{s[0] + 2, s[0] + 2}, {s[1], s[1]}}) == 0;
      witnesses += met ? 1 : 0;
      EXPECT_TRUE(!met || cell.proves(s, true));
    }
  }
  EXPECT_GT(std::min(fits, witnesses), 1000);
}

}  // namespace
}  // namespace pavior::test
