#include "tests/support/jobs.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>

#include "client/job/job_file.h"
#include "common/input_error.h"
#include "common/tree_reader.h"
#include "server/search/bounded_search.h"
#include "server/search/bounders/turned_boxes.h"

namespace pavior::test {

const std::filesystem::path& scratch_folder() {
  static const struct Folder {
    std::filesystem::path path = std::filesystem::temp_directory_path() / ("pavior-test-" + std::to_string(getpid()));
    Folder() { std::filesystem::create_directories(path); }
    ~Folder() { std::filesystem::remove_all(path); }
  } kFolder;
  return kFolder.path;
}

v1::Job job(const std::string& toml, const std::string& csv) {
  std::ofstream(scratch_folder() / "job.toml") << toml << (csv.empty() ? "" : "\n[data]\nfile = 'data.csv'\n");
  std::ofstream(scratch_folder() / "data.csv") << csv;
  return read_job(scratch_folder() / "job.toml", !csv.empty()).job;
}

v1::Job whole_job(const std::string& toml) {
  std::ofstream(scratch_folder() / "job.toml") << toml;
  return read_job(scratch_folder() / "job.toml", true).job;
}

std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    std::string message = error.what();
    const std::string folder = scratch_folder().string() + "/";
    for (std::size_t at = 0; (at = message.find(folder)) != std::string::npos;) message.erase(at, folder.size());
    return message;
  }
  return "accepted";
}

void Solved::for_each_box(const std::function<void(const Box&, bool)>& visit) const {
  Box box = searched_prior(problem);
  tree::Box root;
  for (const Bounds side : box) root.push_back({side.lo, side.hi});
  tree::Reader(outcome.tree, root).boxes([&](const tree::Box& sides, bool inner) {
    for (std::size_t v = 0; v < box.size(); ++v) box[v] = {sides[v].lo, sides[v].hi};
    visit(box, inner);
  });
}

std::vector<Solved::Cover> Solved::covers(const std::vector<std::vector<double>>& points) const {
  std::multimap<double, std::size_t> by_first;
  for (std::size_t i = 0; i < points.size(); ++i) by_first.emplace(points[i][0], i);
  std::vector<Cover> result(points.size());
  for_each_box([&](const Box& box, bool inner) {
    for (auto it = by_first.lower_bound(box[0].lo); it != by_first.end() && it->first <= box[0].hi; ++it) {
      if (std::ranges::equal(box, points[it->second],
                             [](Bounds side, double x) { return side.lo <= x && x <= side.hi; })) {
        ++(inner ? result[it->second].inner : result[it->second].boundary);
      }
    }
  });
  return result;
}

Solved solved(const v1::Job& job, std::optional<Method> method, const EngineOptions& options) {
  Solved result{make_problem(job), {}, {}};
  const Interrupt never;
  Engine engine(options, never);
  result.outcome = solve(result.problem, method, engine, [](const Progress&) {});
  result.census = take_census(result.outcome.tree, searched_prior(result.problem), engine.pool());
  return result;
}

Solved solved_up_to(const Problem& problem, std::int64_t most_integrations, int threads,
                    const std::function<void(SearchParts&)>& adjust) {
  Solved result{problem, {}, {}};
  const Interrupt never;
  Engine engine({"auto", threads}, never);
  BoundedSearch whole(problem, problem.goals, std::nullopt, engine);
  adjust(whole.search.parts());
  result.outcome = whole.search.run([&](const Progress& now) { return now.integrations < most_integrations; });
  result.census = take_census(result.outcome.tree, searched_prior(problem), engine.pool());
  result.largest_batch = engine.largest_batch();
  return result;
}

Solved solved_with_early_turning(const Problem& problem, std::int64_t most_integrations) {
  return solved_up_to(problem, most_integrations, 1, [&](SearchParts& parts) {
    for (auto& bounder : parts.schedule.bounders()) {
      if (bounder->name() == "turned boxes") bounder = std::make_unique<TurnedBoxes>(problem.system, -1e12);
    }
  });
}

void expect_range(const Solved& result, int axis, double lo, double hi) {
  const Bounds outer = result.census.hull[axis], inner = result.census.inner.hull[axis];
  ASSERT_EQ(result.outcome.status, Status::kConverged) << result.outcome.reason;
  EXPECT_TRUE(outer.lo <= lo && lo <= inner.lo && inner.hi <= hi && hi <= outer.hi) << outer.lo << " " << outer.hi;
  EXPECT_LT(width(outer) - width(inner), 0.04 * (hi - lo));
}

std::string name_of(Method method) {
  constexpr const char* kNames[] = {"polynomial", "bracket", "taylor", "stiff"};
  return kNames[static_cast<int>(method)];
}

}  // namespace pavior::test
