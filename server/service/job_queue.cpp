#include "server/service/job_queue.h"

#include <fmt/format.h>
#include <google/protobuf/util/message_differencer.h>

#include "common/earlier_proofs.h"
#include "common/input_error.h"
#include "kernels/version.h"
#include "server/log/log.h"
#include "server/service/alarm.h"
#include "server/service/calls/solve_events.h"
#include "server/service/refusal.h"
#include "server/service/running_job.h"

namespace pavior {
namespace {

constexpr std::size_t kLongestKey = 200;

/// Apart from where their files lie, and from what only labels the result.
bool is_same(const v1::SubmitRequest& a, const v1::SubmitRequest& b) {
  google::protobuf::util::MessageDifferencer comparison;
  comparison.IgnoreField(v1::Text::descriptor()->FindFieldByName("place"));
  comparison.IgnoreField(v1::Search::descriptor()->FindFieldByName("places"));
  for (const auto* type : {v1::Job::descriptor(), v1::Series::descriptor()})
    comparison.IgnoreField(type->FindFieldByName("file"));
  comparison.IgnoreField(v1::Job::descriptor()->FindFieldByName("warnings"));
  for (const char* label : {"unit", "time_unit"})
    comparison.IgnoreField(v1::Series::descriptor()->FindFieldByName(label));
  return comparison.Compare(a, b);
}

v1::SubmitRequest request_of(JobStore& store, const std::string& id) {
  v1::SubmitRequest request;
  if (!request.ParseFromString(store.read(id, JobStore::kRequest))) throw StorageError("a stored job is damaged");
  return request;
}

/// A stored result stays as it is, and gets the warning each time that it is read.
v1::JobInfo with_warnings(JobStore& store, v1::JobInfo info) {
  if (info.state() != v1::JobInfo::FINISHED || info.summary().numerical_version() >= kFirstSoundVersion) return info;
  warn_of_earlier_proof(request_of(store, info.job().job_id()).job(), *info.mutable_summary());
  *info.mutable_job()->mutable_warnings() = info.summary().warnings();
  return info;
}

v1::Progress no_progress() {
  v1::Progress progress;
  progress.set_gap(1);
  progress.set_outer_share(1);
  return progress;
}

/// A job that cannot resume starts over with its whole time limit, and on the axes that this release searches.
v1::JobInfo recovered(Facilities& facilities, JobStore& store, v1::JobInfo info) {
  const std::string id = info.job().job_id();
  try {
    if (store.read(id, JobStore::kCheckpoint).starts_with(fmt::format("pavior {}.", kNumericalVersion))) return info;
    *info.mutable_progress() = no_progress();
    const v1::SubmitRequest request = request_of(store, id);
    const Interrupt never;
    *info.mutable_job() = SearchRun(facilities, id, request.job(), request.options(), never).accepted();
  } catch (const std::exception& error) {
    log(Level::kDebug, id, "will fail", {{"cause", error.what()}});  // when it runs, for the same cause
  }
  return info;
}

/// The new goals replace the old. A limit stays unless there is a new one, and what it means to fit stays.
void take_goals(const v1::Search& from, v1::Search& to) {
  to.clear_gap(), to.clear_hull_tolerance(), to.clear_epsilon();
  if (from.has_gap()) to.set_gap(from.gap());
  if (from.has_hull_tolerance()) to.set_hull_tolerance(from.hull_tolerance());
  if (from.has_epsilon()) to.set_epsilon(from.epsilon());
  if (from.has_time_limit()) to.set_time_limit(from.time_limit());
  if (from.has_max_boxes()) to.set_max_boxes(from.max_boxes());
  for (const auto& [key, place] : from.places()) (*to.mutable_places())[key] = place;
}

}  // namespace

JobQueue::JobQueue(Facilities& facilities)
    : facilities_(facilities), store_(facilities.options.state, facilities.options.max_state_mib) {
  for (const auto& [owner, info] : store_.unfinished()) {
    log(Level::kInfo, info.job().job_id(), "recovered", {{"integrations", info.progress().integrations()}});
    enqueue(owner, recovered(facilities, store_, info));
  }
  for (int i = 0; i < facilities.options.max_running; ++i) {
    for (const Lane lane : {kShortLane, kLongLane}) threads_.emplace_back([this, lane] { serve(lane); });
  }
}

JobQueue::~JobQueue() {
  const std::lock_guard lock(mutex_);
  closing_ = true;
  for (const auto& [id, job] : live_) {
    if (job.interrupt != nullptr) job.interrupt->raise();
  }
  work_.notify_all();
}

void JobQueue::count_load() {
  facilities_.metrics.set_load(lanes_[kShortLane].size() + lanes_[kLongLane].size(), running_);
}

void JobQueue::enqueue(const std::string& owner, const v1::JobInfo& info) {
  const std::lock_guard lock(mutex_);
  Live& job = live_[info.job().job_id()] = {owner, info};
  job.info.set_state(v1::JobInfo::QUEUED);
  lanes_[info.progress().seconds() < facilities_.options.short_seconds ? kShortLane : kLongLane].push_back(&job);
  count_load();
  work_.notify_all();
}

v1::JobInfo JobQueue::submit(const std::string& owner, v1::SubmitRequest request) {
  if (request.key().size() > kLongestKey)
    throw InputError({}, fmt::format("a key may have at most {} bytes", kLongestKey));
  std::string checkpoint;
  if (!request.refine().empty()) {
    if (get(owner, request.refine()).state() != v1::JobInfo::FINISHED)
      throw Refusal(grpc::StatusCode::FAILED_PRECONDITION, "only a finished job can be refined");
    v1::SubmitRequest earlier = request_of(store_, request.refine());
    take_goals(request.job().search(), *earlier.mutable_job()->mutable_search());
    *request.mutable_job() = earlier.job();
    request.mutable_options()->set_method(earlier.options().method());
    checkpoint = store_.read(request.refine(), JobStore::kCheckpoint);
  }
  const Interrupt never;
  const SearchRun checked(facilities_, new_job_id(), request.job(), request.options(), never);

  const std::lock_guard submitting(submitting_);
  if (const auto known = request.key().empty() ? std::nullopt : store_.find_by_key(owner, request.key())) {
    if (is_same(request, request_of(store_, known->job().job_id()))) return get(owner, known->job().job_id());
    throw Refusal(grpc::StatusCode::ALREADY_EXISTS, fmt::format("the key {} belongs to the different job {}",
                                                                in_quotes(request.key()), known->job().job_id()));
  }
  if (const std::lock_guard lock(mutex_);
      std::ssize(lanes_[kShortLane]) + std::ssize(lanes_[kLongLane]) >= facilities_.options.max_queued) {
    throw Refusal(grpc::StatusCode::RESOURCE_EXHAUSTED,
                  fmt::format("the queue is at its limit of {} jobs; try later", facilities_.options.max_queued));
  }
  v1::JobInfo info;
  *info.mutable_job() = checked.accepted();
  info.set_title(in_quotes(request.job().title()).substr(1));
  info.mutable_title()->pop_back();
  info.set_key(request.key());
  info.set_state(v1::JobInfo::QUEUED);
  info.set_submitted(std::time(nullptr));
  *info.mutable_progress() = no_progress();
  store_.add(owner, info, {{JobStore::kRequest, request.SerializeAsString()}, {JobStore::kCheckpoint, checkpoint}});
  checked.log_acceptance(request.job().title(), owner);
  enqueue(owner, info);
  return info;
}

// A job leaves `live_` only after the store has its end.
v1::JobInfo JobQueue::get(const std::string& owner, const std::string& id, std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  const auto is_live = [&] { return live_.contains(id) && live_[id].owner == owner; };
  ended_.wait_for(lock, patience, [&] { return !is_live() || has_ended(live_[id].info); });
  if (is_live()) return live_[id].info;
  lock.unlock();
  if (auto stored = store_.find(owner, id)) return with_warnings(store_, std::move(*stored));
  throw Refusal(grpc::StatusCode::NOT_FOUND, "you have no job with the id " + in_quotes(id));
}

v1::Job JobQueue::definition(const std::string& id) { return request_of(store_, id).job(); }

std::vector<v1::JobInfo> JobQueue::list(const std::string& owner, const std::string& after, int most) {
  std::vector<v1::JobInfo> jobs = store_.list(owner, after, most);
  for (v1::JobInfo& info : jobs) info = with_warnings(store_, std::move(info));
  const std::lock_guard lock(mutex_);
  for (v1::JobInfo& info : jobs) {
    if (const auto found = live_.find(info.job().job_id()); found != live_.end()) info = found->second.info;
  }
  return jobs;
}

void JobQueue::cancel(const std::string& owner, const std::string& id) {
  get(owner, id);
  const std::lock_guard lock(mutex_);
  const auto found = live_.find(id);
  if (found == live_.end()) return;
  Live& job = found->second;
  job.cancelled = true;
  if (job.interrupt != nullptr) job.interrupt->raise();
  // A waiting job still has to turn its checkpoint into a paving.
  if (std::erase(lanes_[kShortLane], &job) + std::erase(lanes_[kLongLane], &job) > 0)
    lanes_[kShortLane].push_front(&job);
  work_.notify_all();
}

std::optional<v1::Snapshot> JobQueue::snapshot(const std::string& id, double after) {
  const std::lock_guard lock(mutex_);
  const auto job = live_.find(id);
  if (job == live_.end()) return std::nullopt;
  const std::optional<v1::Snapshot>& latest = job->second.snapshot;
  if (latest && latest->seconds() > after) return latest;
  if (job->second.info.progress().seconds() >= after) job->second.wants_snapshot = true;
  return std::nullopt;
}

void JobQueue::remove(const std::string& owner, const std::string& id) {
  if (!has_ended(get(owner, id)))
    throw Refusal(grpc::StatusCode::FAILED_PRECONDITION, "the job has not ended; cancel it first");
  store_.remove(id);
  const std::lock_guard lock(mutex_);
  live_.erase(id);
}

void JobQueue::serve(Lane lane) {
  for (std::unique_lock lock(mutex_);;) {
    work_.wait(lock, [&] { return closing_ || !lanes_[lane].empty(); });
    if (closing_) return;
    Live& job = *lanes_[lane].front();
    lanes_[lane].pop_front();
    Interrupt interrupt;
    if (job.cancelled) interrupt.raise();
    job.interrupt = &interrupt;
    job.info.set_state(v1::JobInfo::RUNNING);
    const std::string id = job.info.job().job_id();
    ++running_;
    count_load();
    lock.unlock();

    bool stored = false;
    std::optional<v1::JobInfo> failure;
    try {
      stored = run(job, lane, interrupt);
    } catch (const std::exception& error) {
      failure = job.info;
      stored = fail(*failure, error.what());
    }

    lock.lock();
    --running_;
    job.interrupt = nullptr;
    if (stored) {
      live_.erase(id);
    } else if (failure) {
      job.info = *failure;
    } else {
      job.info.set_state(v1::JobInfo::QUEUED);
      job.cancelled ? lanes_[kShortLane].push_front(&job) : lanes_[kLongLane].push_back(&job);
      work_.notify_all();
    }
    count_load();
    ended_.notify_all();
  }
}

// Where the disk has no room even for this, the failure is kept in memory, and a restart takes the job up again.
bool JobQueue::fail(v1::JobInfo& info, const std::string& cause) {
  log(Level::kError, info.job().job_id(), "failed", {{"cause", cause}});
  facilities_.metrics.count_job("FAILED", info.progress().seconds(), info.progress().integrations());
  info.set_state(v1::JobInfo::FAILED);
  info.set_error(printable(cause));
  try {
    store_.update(info, {{JobStore::kCheckpoint, {}}});
    return true;
  } catch (const StorageError&) {
    return false;
  }
}

// Only this thread writes the job's `info` while it runs, so it may read it without the lock.
bool JobQueue::run(Live& job, Lane lane, Interrupt& interrupt) {
  const std::string id = job.info.job().job_id();
  const v1::SubmitRequest request = request_of(store_, id);
  SearchRun search(facilities_, id, request.job(), request.options(), interrupt, job.info.progress().seconds());
  const double left = search.time_limit() - search.seconds();
  const bool last_stretch = lane == kLongLane || left <= facilities_.options.short_seconds;
  const std::jthread alarm =
      alarm_after(last_stretch ? left : facilities_.options.short_seconds, [&] { interrupt.raise(); });

  // Checkpoints take at most a tenth of the time.
  double due = search.seconds() + 0.1;
  const std::string checkpoint = store_.read(id, JobStore::kCheckpoint);
  const Outcome outcome = search.search(
      [&](const v1::Progress& progress, const Progress& round) {
        std::unique_lock lock(mutex_);
        *job.info.mutable_progress() = progress;
        const bool wanted = std::exchange(job.wants_snapshot, false);
        lock.unlock();
        if (wanted) {
          v1::Snapshot snapshot = snapshot_message(search.accepted(), round.snapshot(), progress.seconds());
          const std::lock_guard guard(mutex_);
          job.snapshot = std::move(snapshot);
        }
        if (progress.seconds() < due) return;
        store_.update(job.info, {{JobStore::kCheckpoint, round.checkpoint()}});
        due = search.seconds() + std::max(0.1, 9 * (search.seconds() - progress.seconds()));
      },
      {checkpoint, true});

  std::unique_lock lock(mutex_);
  job.info.mutable_progress()->set_seconds(search.seconds());
  const bool cancelled = job.cancelled;
  lock.unlock();
  if (interrupt.raised() && !cancelled && (closing_ || !last_stretch)) return false;
  v1::JobInfo info = job.info;
  info.set_state(v1::JobInfo::FINISHED);
  *info.mutable_summary() = search.finish(outcome, !cancelled);
  const std::string_view tree(reinterpret_cast<const char*>(outcome.tree.data()), outcome.tree.size());
  outcome.checkpoint.empty()
      ? store_.update(info, {{JobStore::kTree, tree}})
      : store_.update(info, {{JobStore::kTree, tree}, {JobStore::kCheckpoint, outcome.checkpoint}});
  return true;
}

}  // namespace pavior
