// One stretch of a job's search, with its logs and its summary.
#pragma once

#include "pavior/v1/pavior.pb.h"
#include "server/cluster/dispatcher.h"
#include "server/search/search.h"
#include "server/service/metrics.h"

namespace pavior {

/// What all of a server's jobs share.
struct Facilities {
  explicit Facilities(const ServerOptions& given);

  const ServerOptions options;
  Metrics metrics;
  std::unique_ptr<Dispatcher> cluster;
};

class SearchRun {
 public:
  /// `job` must outlive it. `seconds` have been spent on the job before. With a `fit_tolerance` it paves nothing, but
  /// seeks the best vector. Throws `InputError` and `BackendUnavailable`.
  SearchRun(Facilities& facilities, const std::string& id, const v1::Job& job, const v1::Options& options,
            const Interrupt& interrupt, double seconds = 0, std::optional<double> fit_tolerance = std::nullopt);

  const v1::Accepted& accepted() const { return accepted_; }
  /// The job's own, or the server's.
  double time_limit() const { return time_limit_; }
  double seconds() const;
  void log_acceptance(const std::string& title, const std::string& caller) const;

  /// Then looks for the measurements to blame, if the set is empty or has outliers. `on_round` may ask `Progress` for a
  /// checkpoint.
  Outcome search(const std::function<void(const v1::Progress&, const Progress&)>& on_round,
                 const Resumption& resumption = {});
  /// Also logs and counts the job's end.
  v1::Summary finish(const Outcome& outcome, bool timed_out);

 private:
  EngineOptions engine_options(const v1::Options& options, const Interrupt& interrupt);
  void blame(const Outcome& outcome);

  Facilities& facilities_;
  const v1::Job& job_;
  std::string id_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double seconds_before_, seconds_at_end_ = 0;
  Problem problem_;
  std::optional<Method> method_;
  double time_limit_;
  std::optional<double> fit_tolerance_;
  v1::Accepted accepted_;
  v1::Summary summary_;  ///< what is known of it before `finish`
  Engine engine_;
};

}  // namespace pavior
