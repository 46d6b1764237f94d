// Random jobs against the reference. PAVIOR_SEEDS=first,count runs other seeds than the quick set.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include <numbers>
#include <regex>
#include <set>

#include "client/job/job_file.h"
#include "common/input_error.h"
#include "tests/oracle/jobs/design/random_study.h"
#include "tests/oracle/jobs/trial.h"
#include "tests/oracle/jobs/writing/job_writer.h"
#include "tests/oracle/seeds.h"

namespace pavior::oracle {
namespace {

std::filesystem::path fresh_folder(const std::string& name) {
  auto folder = std::filesystem::temp_directory_path() / fmt::format("pavior-oracle-{}-{}", getpid(), name);
  std::filesystem::create_directories(folder);
  return folder;
}

TEST(JobOracle, EveryClaimHoldsOfRandomJobs) {
  const auto [first, count] = test::seeds(300);
  Tally tally;
  long failed = 0;
  for (long seed = first; seed < first + count; ++seed) {
    const std::filesystem::path folder = fresh_folder(std::to_string(seed));  // it stays after a failure or a crash
    const std::vector<std::string> faults = Trial(seed, folder, tally).run();
    if (faults.empty()) {
      std::filesystem::remove_all(folder);
      continue;
    }
    ++failed;
    ADD_FAILURE() << "seed " << seed << ", first of " << faults.size() << ": " << faults[0] << "\n"
                  << text_of(folder / "job.toml");
  }
  fmt::print("{} of {} jobs from seed {} fail\n", failed, count, first);
  for (const auto& [claim, times] : tally) fmt::print("{:9}  {}\n", times, claim);
  if (count < 300) return;
  for (const char* claim : {"an inner box fits", "nothing outside the paving fits", "nothing fits a conflict",
                            "what fits breaks the always broken", "an enclosure holds every solution",
                            "a prediction holds what fits", "the tightest vector fits", "nothing fits tighter"})
    EXPECT_GT(tally[claim], 0) << claim;
}

/// Learns which keys the reader takes in each table of a job, from its answer to one that it does not know.
class KeyCensus {
 public:
  void add(Toml job, const std::filesystem::path& folder) { visit(job, job, "", folder / "job.toml"); }

  std::vector<std::string> never_written() const {
    std::vector<std::string> missing;
    const std::regex word("\\w+");
    for (const auto& [list, written] : written_) {
      for (std::sregex_iterator key(list.begin(), list.end(), word), end; key != end; ++key) {
        if (!written.contains(key->str())) missing.push_back(fmt::format("{} among {}", key->str(), list));
      }
    }
    return missing;
  }
  std::size_t kinds_of_table() const { return written_.size(); }

 private:
  void visit(Toml& node, const Toml& job, const std::string& path, const std::filesystem::path& file) {
    if (node.is_table()) {
      const auto [known, fresh] = keys_at_.try_emplace(path);
      if (fresh) known->second = keys_of(node, job, file);
      if (!known->second.empty()) written_[known->second].insert(node.keys.begin(), node.keys.end());
    }
    for (std::size_t i = 0; i < node.values.size(); ++i)
      visit(node.values[i], job, path + "/" + (node.is_list ? "" : node.keys[i]), file);
  }

  /// Empty for a table of the user's own names.
  static std::string keys_of(Toml& table, const Toml& job, const std::filesystem::path& file) {
    const std::string stranger(30, 'q'), lead = "its keys are ";
    table[stranger] = Toml::number(1);
    write_text(file, job.document());
    table.erase(stranger);
    try {
      read_job(file, true);
    } catch (const InputError& error) {
      if (const std::size_t at = error.cause.find(lead); at != std::string::npos)
        return error.cause.substr(at + lead.size());
    }
    return "";
  }

  std::map<std::string, std::string> keys_at_;
  std::map<std::string, std::set<std::string>> written_;  ///< by the reader's list of keys
};

TEST(JobOracle, WritesEveryKeyThatTheReaderTakes) {
  KeyCensus census;
  for (int seed = 0; seed < 600; ++seed) {
    test::Dice dice(seed);
    const std::filesystem::path folder = fresh_folder("keys");
    const Study study = random_study(dice);
    census.add(write_job(study, folder, dice), folder);
    std::filesystem::remove_all(folder);
  }
  EXPECT_GE(census.kinds_of_table(), 8) << "the reader no longer lists the keys of a table";
  EXPECT_THAT(census.never_written(), testing::IsEmpty()) << "a new key must join tests/oracle/jobs";
}

/// Its one experiment has the states x and y.
Study closed_form(const std::string& x_rate, const std::string& y_rate, const std::string& x, const std::string& y) {
  Study study;
  study.rates = {{"x", x_rate}, {"y", y_rate}};
  study.experiments.emplace_back().initial = {{"x", x}, {"y", y}};
  return study;
}

Estimate at_two(const Study& study, const std::string& output) {
  return Reference(study).values({}, study.experiments[0], {{output, 2 * kTicksInUnit}})[0];
}

void expect_at_two(const Study& study, const std::string& output, double exact) {
  const Estimate estimate = at_two(study, output);
  EXPECT_NEAR(estimate.value, exact, estimate.error / 10) << output;
  EXPECT_LT(estimate.error, 1e-5) << output;
}

TEST(JobOracle, TheReferenceFollowsClosedForms) {
  expect_at_two(closed_form("y", "-x", "0", "1"), "x", std::sin(2));
  expect_at_two(closed_form("sqrt(t)", "0", "0", "0"), "x", 4 * std::numbers::sqrt2 / 3);
  expect_at_two(closed_form("piecewise(x < 0.7, 1, -y)", "0", "0", "-3"), "x", 0.7 + 3 * 1.3);

  Study stiff = closed_form("1e6*(y - x)", "-y", "0", "1");
  stiff.stiff = true;
  expect_at_two(stiff, "x", std::exp(-2) * 1e6 / (1e6 - 1));

  Study driven = closed_form("-held*x", "ramp", "1", "0");
  driven.experiments[0].inputs = {{.name = "held", .rows = {{0, 3}, {10, 0}}},
                                  {.name = "ramp", .rows = {{-20, 0}, {20, 2}}, .linear = true}};
  driven.experiments[0].doses = {{"x", "2", {0}, 20, 3}};
  expect_at_two(driven, "x", 3 * std::exp(-1.5) + 2);
  expect_at_two(driven, "y", 3.5);
}

TEST(JobOracle, TheReferenceTellsUndefinedFromUnknown) {
  const Study undefined = closed_form("exp(log(y))", "0", "0", "0");
  EXPECT_TRUE(at_two(undefined, "x").is_undefined());
  expect_at_two(undefined, "y", 0);
  for (const char* rate : {"x^2", "-sign(x)"}) {
    const Estimate estimate = at_two(closed_form(rate, "0", "1", "0"), "x");
    EXPECT_FALSE(estimate.is_known() || estimate.is_undefined()) << rate;
  }
}

}  // namespace
}  // namespace pavior::oracle
