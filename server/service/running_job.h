// A job while its call lasts.
#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "server/search/engine.h"

namespace grpc {
class ServerContext;
}

namespace pavior {

namespace v1 {
class Options;
}

class RunningJob;

/// The jobs that `Cancel` can reach.
class JobRegistry {
 public:
  /// False if there is no such job.
  bool cancel(const std::string& id);

 private:
  friend class RunningJob;
  std::mutex mutex_;
  std::map<std::string, RunningJob*> jobs_;
};

class RunningJob {
 public:
  RunningJob(JobRegistry& registry, grpc::ServerContext& context);
  ~RunningJob();

  const std::string& id() const { return id_; }
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  bool timed_out() const { return timed_out_; }
  const Interrupt& interrupt() const { return interrupt_; }

  /// Checks a client's options. Throws `InputError`.
  EngineOptions engine_options(const v1::Options& options) const;
  static std::optional<Method> method(const v1::Options& options);

  /// Runs `work` on a thread of its own, and interrupts it when the client goes or time is up. `tick` runs about ten
  /// times a second, on the calling thread, and may block without holding up the work or its time limit.
  void run(const std::function<void()>& work, std::optional<double> time_limit, const std::function<void()>& tick);

 private:
  friend class JobRegistry;
  using Clock = std::chrono::steady_clock;

  JobRegistry& registry_;
  grpc::ServerContext& context_;
  std::string id_;
  Clock::time_point start_ = Clock::now();
  Interrupt interrupt_;
  std::atomic<bool> timed_out_ = false;
};

}  // namespace pavior
