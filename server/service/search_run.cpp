#include "server/service/search_run.h"

#include "server/analysis/best_fit.h"
#include "server/analysis/conflicts.h"
#include "server/log/log.h"
#include "server/model/request/blocks.h"
#include "server/search/noise/noise_search.h"
#include "server/service/alarm.h"
#include "server/service/calls/advice.h"
#include "server/service/calls/solve_events.h"
#include "server/service/running_job.h"

namespace pavior {
namespace {

constexpr double kSecondsBetweenLogs = 10;
constexpr double kSecondsBetweenStandings = 0.05;  // or more, so that they take a thirtieth of the time
constexpr std::int64_t kBoxesForBlocks = 10000;    // more than the paving of a product can have
constexpr int kMostHistory = 256;
constexpr std::size_t kMostCitations = 100;

}  // namespace

Facilities::Facilities(const ServerOptions& given)
    : options(given),
      metrics(given.metrics),
      cluster(given.broker.url.empty() ? nullptr : std::make_unique<Dispatcher>(given.broker)) {}

SearchRun::SearchRun(Facilities& facilities, const std::string& id, const v1::Job& job, const v1::Options& options,
                     const Interrupt& interrupt, double seconds, std::optional<double> fit_tolerance)
    : facilities_(facilities),
      job_(job),
      id_(id),
      seconds_before_(seconds),
      problem_(make_problem(job)),
      method_(method_of(options)),
      time_limit_(std::min(problem_.goals.time_limit.value_or(kInfinity), facilities.options.max_seconds)),
      fit_tolerance_(fit_tolerance),
      engine_(engine_options(options, interrupt), interrupt) {
  if (!fit_tolerance) require_threshold(problem_);
  // The product's paving has the blocks' ranges, but neither their gap nor their boxes' sizes.
  if (const Goals& goals = problem_.goals;
      goals.hull_tolerance && !goals.gap && !goals.epsilon && goals.max_boxes >= kBoxesForBlocks)
    problem_.blocks = independent_blocks(job, problem_);
  // A user's own process may have as many boxes as it likes.
  if (!facilities.options.listen.empty())
    problem_.goals.max_boxes = std::min(problem_.goals.max_boxes, Goals().max_boxes);
  accepted_.set_job_id(id);
  accepted_.set_outliers(job.search().outliers());
  accepted_.set_error_factor(job.error_factor().text());
  accepted_.set_method(options.method());
  describe_job(problem_, accepted_);
}

EngineOptions SearchRun::engine_options(const v1::Options& options, const Interrupt& interrupt) {
  EngineOptions result = engine_options_of(options, id_);
  if (!facilities_.cluster) return result;
  result.remote = [this, &interrupt, channel = std::shared_ptr<Dispatcher::Channel>()](
                      const PackedPlan& plan, const Batch& batch, Work expected) mutable {
    if (seconds() < facilities_.options.short_seconds) return false;
    if (!channel) channel = facilities_.cluster->open(id_);
    return channel->integrate(plan, batch, expected, interrupt);
  };
  return result;
}

double SearchRun::seconds() const {
  return seconds_before_ + std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

void SearchRun::log_acceptance(const std::string& title, const std::string& caller) const {
  log(Level::kInfo, id_, "accepted",
      {{"title", title},
       {"caller", caller},
       {"parameters", std::ssize(problem_.parameters)},
       {"states", std::int64_t{problem_.system.rhs.states}},
       {"measurements", std::ssize(problem_.system.observations)}});
}

Outcome SearchRun::search(const std::function<void(const v1::Progress&, const Progress&)>& on_round,
                          const Resumption& resumption) {
  double logged = seconds(), standing_due = logged + kSecondsBetweenStandings;
  v1::Standing standing;
  standing.set_open_share(1);
  const OnProgress on_progress = [&](const Progress& now) {
    v1::Progress progress;
    progress.set_seconds(seconds());
    progress.set_gap(now.gap);
    progress.set_boxes(now.boxes);
    progress.set_integrations(now.integrations);
    progress.set_outer_share(now.outer_share);
    const bool due = progress.seconds() > logged + kSecondsBetweenLogs;
    if (due) logged = progress.seconds();
    log(due ? Level::kInfo : Level::kDebug, id_, "progress",
        {{"gap", now.gap},
         {"boxes", now.boxes},
         {"boxes_a_second", static_cast<double>(now.boxes) / progress.seconds()},
         {"integrations", now.integrations},
         {"backend", engine_.backend()}});
    auto& history = *summary_.mutable_history();
    if (history.size() == kMostHistory) {
      for (int i = 1; i < kMostHistory / 2; ++i) history.SwapElements(i, 2 * i);
      history.DeleteSubrange(kMostHistory / 2, kMostHistory / 2);
    }
    *history.Add() = progress;
    if (progress.seconds() >= standing_due) {
      standing = standing_message(accepted_, now.standing());
      standing_due = seconds() + std::max(kSecondsBetweenStandings, 30 * (seconds() - progress.seconds()));
    }
    *progress.mutable_standing() = standing;
    on_round(progress, now);
  };
  const auto scaled = [&](const std::string& factor) {
    v1::Job job = job_;
    job.mutable_error_factor()->set_text(factor);
    return make_problem(job).system;
  };
  Outcome outcome = fit_tolerance_ ? find_best_fit(problem_, scaled, *fit_tolerance_, method_, engine_, on_progress)
                                   : solve(problem_, method_, engine_, on_progress, resumption);
  seconds_at_end_ = seconds();
  summary_.set_integrations(engine_.integrations());
  summary_.set_largest_batch(engine_.largest_batch());
  summary_.set_device_share(engine_.device_share());
  // With noise, the error bounds alone need not explain an empty set.
  if (!fit_tolerance_ && problem_.likelihood.measurements.empty()) blame(outcome);
  return outcome;
}

void SearchRun::blame(const Outcome& outcome) {
  const System& system = problem_.system;
  const Effort effort{4 * engine_.integrations() + 1000, after_seconds(std::clamp(4 * seconds_at_end_, 5.0, 600.0))};
  const auto add = [&](const std::vector<int>& observations, auto& to) {
    for (const int i : std::span(observations).first(std::min(observations.size(), kMostCitations)))
      cite(job_, problem_.sources[i], *to.Add());
  };
  if (outcome.status == Status::kEmpty) {
    const std::vector<int> conflict = find_conflict(system, engine_, effort);
    if (conflict.size() <= kMostCitations) add(conflict, *summary_.mutable_conflict());
  } else if (system.outliers > 0 && !engine_.interrupted()) {
    if (const std::optional<Box> sample = box_of(outcome.tree, system, true))
      add(find_always_broken(system, *sample, engine_, effort), *summary_.mutable_broken());
  }
}

v1::Summary SearchRun::finish(const Outcome& outcome, bool timed_out) {
  v1::Summary summary = summary_;
  summarise(problem_, accepted_, outcome, engine_.pool(), summary);
  // The time may run out while a search that has met its gap still narrows the ranges.
  const bool met = problem_.goals.gap && summary.gap() <= *problem_.goals.gap && summary.inner().count() > 0;
  if (outcome.status == Status::kInterrupted && timed_out) {
    summary.set_status(met ? v1::Summary::CONVERGED : v1::Summary::TIME_LIMIT);
    if (met) summary.set_reason("the time limit ended the narrowing of the ranges, so another run may differ");
  }
  if (!fit_tolerance_) advise(job_, problem_, summary);
  summary.set_backend(engine_.backend());
  summary.set_threads(engine_.pool().threads());
  summary.set_seconds(seconds_at_end_);
  const std::string& status = v1::Summary::Status_Name(summary.status());
  log(Level::kInfo, id_, "finished",
      {{"status", status},
       {"gap", summary.gap()},
       {"boxes", summary.inner().count() + summary.boundary().count()},
       {"integrations", summary.integrations()},
       {"backend", summary.backend()},
       {"seconds", seconds_at_end_}});
  facilities_.metrics.count_job(status, seconds_at_end_, summary.integrations());
  return summary;
}

}  // namespace pavior
