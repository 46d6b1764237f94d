// A job that lasts as long as its call.
#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "server/engine/engine.h"

namespace grpc {
class ServerContext;
}

namespace pavior {

namespace v1 {
class Options;
}

std::string new_job_id();
/// These check a client's options, and throw `InputError`.
EngineOptions engine_options_of(const v1::Options& options, const std::string& id);
std::optional<Method> method_of(const v1::Options& options);

class RunningJob;

/// The jobs that `Cancel` can reach.
class JobRegistry {
 public:
  /// False if the caller has no such job.
  bool cancel(const std::string& caller, const std::string& id);

 private:
  friend class RunningJob;
  std::mutex mutex_;
  std::map<std::string, RunningJob*> jobs_;
};

class RunningJob {
 public:
  /// Throws `Refusal` if too many are running.
  RunningJob(JobRegistry& registry, grpc::ServerContext& context, std::string caller);
  ~RunningJob();

  const std::string& id() const { return id_; }
  const std::string& caller() const { return caller_; }
  bool timed_out() const { return timed_out_; }
  const Interrupt& interrupt() const { return interrupt_; }

  /// Runs `work` on a thread of its own, and interrupts it when the client goes or time is up. `tick` runs about ten
  /// times a second, on the calling thread, and may block without holding up the work or its time limit.
  void run(
      const std::function<void()>& work, double time_limit, const std::function<void()>& tick = [] {});

 private:
  friend class JobRegistry;

  JobRegistry& registry_;
  grpc::ServerContext& context_;
  std::string id_, caller_;
  Interrupt interrupt_;
  std::atomic<bool> timed_out_ = false;
};

}  // namespace pavior
