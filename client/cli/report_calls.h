// The further calls whose answers a report draws. One that fails or takes too long only leaves its marks out.
#pragma once

#include "client/cli/connection.h"
#include "client/results/result_files.h"

namespace pavior {

/// They share one budget of time. All arguments must outlive it.
class ReportCalls {
 public:
  /// The command has so far taken `elapsed` seconds.
  ReportCalls(v1::Pavior::Stub& stub, const CommonArguments& common, const v1::Job& job, const v1::Summary& summary,
              double elapsed);

  /// Keeps the summary's `fits` only where they show more than the boxes, and with `more` adds to them.
  void choose_fits(bool more, Result& result) const;
  v1::Rows bands(const std::string& experiment) const;
  v1::ResidualRows residuals(v1::ResidualsRequest request) const;

 private:
  std::chrono::system_clock::time_point deadline_of_short_call() const;
  template <class Request>
  void set_options(Request& request) const;

  v1::Pavior::Stub& stub_;
  const CommonArguments& common_;
  const v1::Job& job_;
  const v1::Summary& summary_;
  double budget_;  ///< seconds for each kind of call; zero if there is no time for any
};

}  // namespace pavior
