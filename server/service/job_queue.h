// Runs the submitted jobs. They outlive their callers and, with a state folder, the server.
#pragma once

#include <condition_variable>
#include <deque>
#include <map>

#include "server/service/search_run.h"
#include "server/store/job_store.h"

namespace pavior {

/// Every job first gets a short time in the short lane. One that needs more goes on from its checkpoint in the long
/// lane, so a short job never waits for a long one. The public functions throw `Refusal`, and treat another's job as
/// absent.
class JobQueue {
 public:
  explicit JobQueue(Facilities& facilities);
  /// The running jobs stay at their last checkpoints.
  ~JobQueue();

  v1::JobInfo submit(const std::string& owner, v1::SubmitRequest request);
  /// Waits at most `patience` for the job to end.
  v1::JobInfo get(const std::string& owner, const std::string& id, std::chrono::milliseconds patience = {});
  /// The latest of a running job, if that is newer than `after` seconds. Otherwise the job makes one when it is due.
  std::optional<v1::Snapshot> snapshot(const std::string& id, double after);
  v1::Job definition(const std::string& id);
  std::vector<v1::JobInfo> list(const std::string& owner, const std::string& after, int most);
  std::string tree(const std::string& id) { return store_.read(id, JobStore::kTree); }
  void cancel(const std::string& owner, const std::string& id);
  void remove(const std::string& owner, const std::string& id);

 private:
  /// A job that the store has as unfinished.
  struct Live {
    std::string owner;
    v1::JobInfo info;
    Interrupt* interrupt = nullptr;  ///< while it runs
    bool cancelled = false, wants_snapshot = false;
    std::optional<v1::Snapshot> snapshot = {};
  };
  enum Lane : std::uint8_t { kShortLane, kLongLane };

  void serve(Lane lane);
  /// Returns false if the job must go on later.
  bool run(Live& job, Lane lane, Interrupt& interrupt);
  /// Returns whether the store has taken the failure.
  bool fail(v1::JobInfo& info, const std::string& cause);
  void enqueue(const std::string& owner, const v1::JobInfo& info);
  void count_load();

  Facilities& facilities_;
  JobStore store_;
  std::mutex submitting_, mutex_;
  std::condition_variable work_, ended_;
  std::map<std::string, Live> live_;
  std::deque<Live*> lanes_[2];
  std::size_t running_ = 0;
  std::atomic<bool> closing_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace pavior
