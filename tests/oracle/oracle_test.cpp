// Random models against the oracle. PAVIOR_SEEDS=first,count runs other seeds than the quick set.
#include <gmock/gmock.h>

#include "common/input_error.h"
#include "server/search/bound/settings.h"
#include "tests/oracle/seeds.h"
#include "tests/oracle/trajectory.h"
#include "tests/support/integration.h"

namespace pavior::test {
namespace {

using Rows = std::vector<std::vector<Real>>;

class Trial {
 public:
  explicit Trial(std::uint64_t seed)
      : dice_(seed), model_(dice_), label_(fmt::format("seed {}\n{}", seed, model_.toml)), with_stiff_(seed % 4 == 0) {}

  /// Checks each method, with random settings, on a box and on boxes of zero width. Returns how many bounds it checked.
  int check_methods() {
    const Rows zeros(model_.times.size(), std::vector<Real>(model_.outputs.size()));
    const std::optional<Problem> problem = problem_with(zeros, "1e290", "");
    if (!problem) return 0;
    const double size = std::pow(10, -3 * dice_.share());
    const std::vector<double> centre = random_point(), other = random_point();
    std::vector<std::vector<double>> points(3, centre);  // opposite corners, and a point inside
    for (std::size_t p = 0; p < centre.size(); ++p) {
      points[1][p] += (other[p] - centre[p]) * size;
      points[2][p] += (points[1][p] - centre[p]) * dice_.share();
    }
    std::vector<Box> boxes{box_around(*problem, points[0], points[1])};
    points.erase(points.begin() + dice_.between(0, 2));
    std::vector<Rows> truths;
    for (const auto& point : points) {
      boxes.push_back(box_around(*problem, point, point));
      truths.push_back(trajectory(model_, inputs_at(point, random_shares())));
    }
    int checked = 0;
    std::vector<Method> methods(std::begin(kMethods), std::end(kMethods));
    if (with_stiff_) methods.push_back(Method::kStiff);
    for (const Method method : methods) {
      const Settings settings = random_settings(problem->system, method);
      const Integration result(problem->system, settings, boxes,
                               std::pow(10, -1 - dice_.share() * (settings.order + 1)));
      result.run();
      for (int i = 0; i < 2; ++i) {
        for (const int box : {0, i + 1}) checked += expect_holds(result, box, searched(*problem, points[i]), truths[i]);
      }
    }
    return checked + (problem->axes.empty() ? 0 : check_turned(*problem, boxes[0], points[0], truths[0]));
  }

  /// Solves for data that a hidden vector fits, with errors up to the bound. Returns whether there was such a job.
  bool check_solve() {
    const std::vector<double> hidden = random_point(), shares = random_shares();
    Rows data = trajectory(model_, inputs_at(hidden, shares));
    const std::string bound = fmt::format("{}e-3", dice_.between(1, 200));
    const int outliers = dice_.chance(0.2) ? 1 : 0;
    for (auto& row : data) {
      for (Real& value : row) {
        if (!(abs(value) < 100)) return false;
        value = value + (Real(bound) - kTrajectoryError * 101) *
                            (dice_.chance(0.6) ? 2 * dice_.between(0, 1) - 1 : 2 * dice_.share() - 1);
      }
    }
    if (data.size() < model_.times.size()) return false;
    if (outliers > 0) data[dice_.between(0, 2)][0] = 1000;
    constexpr const char* kGoals[] = {"gap = 0.1", "gap = 0.5", "hull_tolerance = 0.01", "epsilon = 0.05"};
    const auto problem = problem_with(
        data, bound, fmt::format("{}\noutliers = {}\nmax_boxes = 50000", kGoals[dice_.between(0, 3)], outliers));
    if (!problem || problem->axes.empty()) return false;
    const int method = dice_.between(0, 5);
    const Solved result = method >= 3 && problem->goals.hull_tolerance
                              ? solved_with_early_turning(*problem, 60)
                              : solved_briefly(*problem, method < 3 ? std::optional(kMethods[method]) : std::nullopt);
    const Solved::Cover cover = result.covers({searched(*problem, hidden)})[0];
    EXPECT_GT(cover.inner + cover.boundary, 0) << "the hidden vector is lost: " << label_;
    for (const auto& corner : inner_corners(result, hidden)) {
      const Rows rows = trajectory(model_, inputs_at(corner, random_shares()));
      int broken = 0;
      for (std::size_t t = 0; t < rows.size(); ++t) {
        for (std::size_t j = 0; j < rows[t].size(); ++j)
          broken += abs(rows[t][j] - data[t][j]) > Real(bound) + kTrajectoryError * 101 ? 1 : 0;
      }
      EXPECT_LE(broken, outliers) << "an inner corner does not fit: " << label_;
    }
    return true;
  }

 private:
  /// Nothing if the product refuses the model, as for the logarithm of a negative constant.
  std::optional<Problem> problem_with(const Rows& data, const std::string& bound, const std::string& search) const {
    std::string errors, csv = "t";
    for (const auto& output : model_.outputs) {
      errors += fmt::format("{}.abs = {}\n", output.name, (Real(bound) * output.scale()).decimal());
      csv += "," + output.name;
    }
    for (std::size_t t = 0; t < data.size(); ++t) {
      csv += "\n" + model_.time_text(model_.times[t]);
      for (std::size_t j = 0; j < data[t].size(); ++j) csv += "," + (data[t][j] * model_.outputs[j].scale()).decimal();
    }
    try {
      return make_problem(job(fmt::format("{}[errors]\n{}[search]\n{}", model_.toml, errors, search), csv));
    } catch (const InputError& error) {
      EXPECT_THAT(error.cause,
                  testing::ContainsRegex("division by zero|negative number|not positive|no solution|singular|index"))
          << label_;
      return std::nullopt;
    }
  }

  std::vector<double> random_point() {
    std::vector<double> point;
    for (const auto& p : model_.parameters) point.push_back((p.at(dice_.share()) * p.scale()).rounded());
    return point;
  }

  std::vector<double> random_shares() {
    std::vector<double> shares(model_.uncertain.size());
    for (double& share : shares) share = dice_.chance(0.8) ? dice_.between(0, 1) : dice_.share();
    return shares;
  }

  std::vector<Real> inputs_at(const std::vector<double>& point, const std::vector<double>& shares) const {
    std::vector<Real> inputs;
    for (std::size_t p = 0; p < point.size(); ++p) inputs.push_back(point[p] / model_.parameters[p].scale());
    for (std::size_t u = 0; u < shares.size(); ++u) inputs.push_back(model_.uncertain[u].at(shares[u]));
    return inputs;
  }

  static std::vector<double> searched(const Problem& problem, const std::vector<double>& point) {
    std::vector<double> part;
    for (const int axis : problem.axes) part.push_back(point[axis]);
    return part;
  }

  static Box box_around(const Problem& problem, const std::vector<double>& a, const std::vector<double>& b) {
    Box box;
    for (const int axis : problem.axes) box.push_back({std::min(a[axis], b[axis]), std::max(a[axis], b[axis])});
    return box;
  }

  Settings random_settings(const System& system, Method method) {
    Settings settings = patient(system, method);
    settings.max_steps = 12;
    settings.order = dice_.between(method == Method::kBracket ? 1 : 2, 10);
    if (method == Method::kTaylor) {
      settings.degree = dice_.between(0, 1);
      settings.pruning = dice_.chance(0.3) ? 1 << dice_.between(0, 4) : 0;
    } else if (method == Method::kStiff) {
      settings.order = stages_for(std::pow(10, -settings.order));
    } else if (method == Method::kPolynomial) {
      if (dice_.chance(0.3)) settings.variables = system.searched;
      settings.degree = std::min(settings.degree, dice_.between(1, 5));
      settings.chebyshev = dice_.chance(0.2);
      settings.ellipsoid = dice_.chance(0.7);
      settings.modelled_jacobian = dice_.chance(0.15);
    }
    return settings;
  }

  /// In a random parallelotope through the point.
  int check_turned(const Problem& problem, const Box& box, const std::vector<double>& point, const Rows& truth) {
    Settings settings = random_settings(problem.system, with_stiff_ ? Method::kStiff : Method::kPolynomial);
    settings.turned = true;
    std::vector<double> slopes, s;
    for (const Bounds side : box) {
      for (std::size_t v = 0; v < box.size(); ++v) slopes.push_back(width(side) * (dice_.share() - 0.5));
      s.push_back(dice_.chance(0.7) ? 2 * dice_.between(0, 1) - 1 : 2 * dice_.share() - 1);
    }
    const Integration result(problem.system, settings, {turned_around(box, searched(problem, point), slopes, s)},
                             std::pow(10, -1 - dice_.share() * (settings.order + 1)));
    result.run();
    return expect_holds(result, 0, s, truth);
  }

  /// For a turned box, the point is given by its coordinates.
  int expect_holds(const Integration& result, int box, const std::vector<double>& point, const Rows& truth) const {
    const std::vector<Real> s(point.begin(), point.end());
    const int columns = static_cast<int>(model_.outputs.size());
    int checked = 0;
    for (int j = 0; j < std::min<int>(result.batch.reports[box].observed, static_cast<int>(truth.size()) * columns);
         ++j) {
      const Real &exact = truth[j / columns][j % columns], scale = model_.outputs[j % columns].scale();
      const Real remainder = result.model(box, j).back() / scale;
      if (!(remainder < 1e100) || !(abs(exact) < 1e6)) continue;
      ++checked;
      const Real error =
          abs(exact -
              (result.plan->turned ? result.polynomial_in(box, j, s) : result.polynomial_at(box, j, point)) / scale);
      if (error <= remainder + kTrajectoryError * (1 + abs(exact))) continue;
      ADD_FAILURE() << name_of(result.plan->method) << " misses " << model_.outputs[j % columns].name << " = " << exact
                    << " at time " << j / columns << " of box " << box << " by " << error << " > " << remainder << ": "
                    << label_;
      break;
    }
    return checked;
  }

  static Solved solved_briefly(const Problem& problem, std::optional<Method> method) {
    Solved result{problem, {}, {}};
    Interrupt interrupt;
    Engine engine({"auto", 1}, interrupt);
    result.outcome = solve(problem, method, engine, [&](const Progress& now) {
      if (now.integrations > 20) interrupt.raise();
    });
    return result;
  }

  std::vector<std::vector<double>> inner_corners(const Solved& result, const std::vector<double>& hidden) {
    std::vector<std::vector<double>> corners;
    int seen = 0;
    result.for_each_box([&](const Box& box, bool inner) {
      const int place = inner ? dice_.between(0, seen++) : 3;  // a reservoir of three
      if (place >= 3) return;
      std::vector<double>& corner = seen <= 3 ? corners.emplace_back(hidden) : corners[place];
      for (std::size_t v = 0; v < box.size(); ++v)
        corner[result.problem.axes[v]] = dice_.chance(0.5) ? box[v].lo : box[v].hi;
    });
    return corners;
  }

  Dice dice_;
  RandomModel model_;
  std::string label_;
  bool with_stiff_;  ///< whose steps cost the most
};

class Oracle : public testing::Test {
 protected:
  Oracle() { Real::bits = 127; }
  ~Oracle() override { Real::bits = 191; }
};

TEST_F(Oracle, EveryMethodContainsRandomModels) {
  const auto [first, count] = seeds(1000);
  long checked = 0, models = 0;
  for (long seed = first; seed < first + count; ++seed) {
    const int bounds = Trial(seed).check_methods();
    checked += bounds;
    models += bounds > 0 ? 1 : 0;
  }
  fmt::print("{} models from seed {}, {} with a bound to check, {} bounds\n", count, first, models, checked);
  EXPECT_GE(checked, count * 50);
}

TEST_F(Oracle, IsNotMisledBySparseOrFlatSeries) {
  for (const int seed : {13855, 15621, 17167, 24143, 30448, 61314, 274425}) Trial(seed).check_methods();
}

TEST_F(Oracle, ASolveEndsWhereOneParameterIsPinnedToRounding) { EXPECT_TRUE(Trial(413019).check_solve()); }

TEST_F(Oracle, SolvesNeverLoseTheHiddenVector) {
  const auto [first, count] = seeds(80);
  long solves = 0;
  for (long seed = first; seed < first + count; ++seed) solves += Trial(seed).check_solve() ? 1 : 0;
  fmt::print("{} models from seed {}, {} solved\n", count, first, solves);
  EXPECT_GE(solves, count / 2);
}

}  // namespace
}  // namespace pavior::test
