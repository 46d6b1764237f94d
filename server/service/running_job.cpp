#include "server/service/running_job.h"

#include <grpcpp/server_context.h>
#include <spdlog/spdlog.h>

#include <future>
#include <random>

#include "pavior/v1/pavior.pb.h"
#include "proto/input_error.h"

namespace pavior {
namespace {

constexpr int kMostThreads = 1024;

// Whoever knows an id can cancel its job, so it cannot be guessed.
std::string new_id() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

}  // namespace

bool JobRegistry::cancel(const std::string& id) {
  const std::lock_guard lock(mutex_);
  const auto found = jobs_.find(id);
  if (found != jobs_.end()) found->second->interrupt_.raise();
  return found != jobs_.end();
}

RunningJob::RunningJob(JobRegistry& registry, grpc::ServerContext& context)
    : registry_(registry), context_(context), id_(new_id()) {
  const std::lock_guard lock(registry_.mutex_);
  registry_.jobs_[id_] = this;
}

RunningJob::~RunningJob() {
  const std::lock_guard lock(registry_.mutex_);
  registry_.jobs_.erase(id_);
}

EngineOptions RunningJob::engine_options(const v1::Options& options) const {
  if (!v1::Backend_IsValid(options.backend())) throw InputError({}, "unknown back end");
  if (options.threads() < 0 || options.threads() > kMostThreads) {
    throw InputError({}, fmt::format("threads must be between 1 and {}", kMostThreads));
  }
  constexpr const char* kNames[] = {"auto", "scalar", "avx2", "avx512", "cuda"};
  EngineOptions result{kNames[options.backend()], options.threads()};
  result.notify = [this](const std::string& message) { spdlog::info("job={} {}", id_, message); };
  return result;
}

std::optional<Method> RunningJob::method(const v1::Options& options) {
  switch (options.method()) {
    case v1::METHOD_AUTO: return std::nullopt;
    case v1::METHOD_POLYNOMIAL: return Method::kPolynomial;
    case v1::METHOD_BRACKET: return Method::kBracket;
    case v1::METHOD_TAYLOR: return Method::kTaylor;
    default: throw InputError({}, "unknown method");
  }
}

void RunningJob::run(const std::function<void()>& work, std::optional<double> time_limit,
                     const std::function<void()>& tick) {
  const std::shared_future<void> done = std::async(std::launch::async, work);
  std::jthread timer;
  if (time_limit && *time_limit < 1e9) {
    timer = std::jthread([this, done, end = start_ + std::chrono::duration<double>(*time_limit)] {
      if (done.wait_until(end) == std::future_status::ready) return;
      timed_out_ = !interrupt_.raised();
      interrupt_.raise();
    });
  }
  while (done.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
    if (context_.IsCancelled()) interrupt_.raise();
    tick();
  }
  done.get();
}

}  // namespace pavior
