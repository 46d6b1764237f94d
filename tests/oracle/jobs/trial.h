// One random job, put to the commands, with each of their claims held against the reference.
#pragma once

#include <deque>
#include <nlohmann/json_fwd.hpp>

#include "tests/oracle/jobs/boxes.h"
#include "tests/oracle/jobs/reference/judge.h"
#include "tests/oracle/jobs/writing/files.h"

namespace pavior::oracle {

/// How often each kind of claim was put to a test that it could have failed.
using Tally = std::map<std::string, long>;

class Trial {
 public:
  /// Its files go to `folder`.
  Trial(std::uint64_t seed, std::filesystem::path folder, Tally& tally);

  /// Returns the claims that are false, each with its command.
  std::vector<std::string> run() &&;

 private:
  using Json = nlohmann::json;
  using Arguments = std::vector<std::string>;

  // trial.cpp
  std::optional<std::string> ask(const std::string& command, Arguments arguments);
  void expect(const std::string& claim, bool holds, const Sample& sample, const std::string& detail = "");
  Arguments criterion_flags() const;
  Arguments method_flags();
  Vector random_vector();
  Vector vector_of(const Json& by_name) const;
  const Sample& sample_at(const Vector& vector);

  // solve_checks.cpp
  bool check_solve();
  void sample_around(const Boxes& boxes);
  void check_paving(const Boxes& boxes);
  void check_ranges(const Json& summary, const Sample& sample);
  std::vector<std::size_t> cited(const Json& citations);
  void check_blame(const Json& summary);
  void check_without_effect(const Json& summary);
  void check_threshold(const Json& summary);
  void check_profiles(const Json& profiles);
  void check_best(const Json& best);

  // analysis_checks.cpp
  void check_enclose();
  void check_predict();
  void check_bands(const std::string& claim, const Cells& table, const Experiment& experiment, const Sample& sample);
  Arguments table_flags(const Experiment& experiment);
  void check_tightest();
  void check_verify();
  void check_fit();
  void check_residuals();

  // stream_checks.cpp
  void check_events();

  test::Dice dice_;
  std::filesystem::path folder_;
  Tally& tally_;
  Study study_;
  Judge judge_;
  Criterion criterion_;
  double least_threshold_ = -HUGE_VAL;  ///< with noise: any search of this job must come to at least this
  std::deque<Sample> samples_;          ///< the hidden one first
  std::string command_;
  std::vector<std::string> faults_;
};

}  // namespace pavior::oracle
