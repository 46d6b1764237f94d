#include "server/service/running_job.h"

#include <fmt/format.h>
#include <grpcpp/server_context.h>

#include <future>
#include <random>

#include "common/input_error.h"
#include "pavior/v1/pavior.pb.h"
#include "server/log/log.h"
#include "server/service/alarm.h"
#include "server/service/refusal.h"

namespace pavior {
namespace {

constexpr int kMostThreads = 1024;
constexpr std::size_t kMostCalls = 64;

}  // namespace

std::string new_job_id() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

EngineOptions engine_options_of(const v1::Options& options, const std::string& id) {
  if (!v1::Backend_IsValid(options.backend())) throw InputError({}, "unknown back end");
  if (options.threads() < 0 || options.threads() > kMostThreads) {
    throw InputError({}, fmt::format("threads must be between 1 and {}", kMostThreads));
  }
  constexpr const char* kNames[] = {"auto", "scalar", "avx2", "avx512", "cuda"};
  EngineOptions result{kNames[options.backend()], options.threads()};
  result.notify = [id](const std::string& message) { log(Level::kInfo, id, "backend", {{"note", message}}); };
  return result;
}

std::optional<Method> method_of(const v1::Options& options) {
  switch (options.method()) {
    case v1::METHOD_AUTO: return std::nullopt;
    case v1::METHOD_POLYNOMIAL: return Method::kPolynomial;
    case v1::METHOD_BRACKET: return Method::kBracket;
    case v1::METHOD_TAYLOR: return Method::kTaylor;
    case v1::METHOD_STIFF: return Method::kStiff;
    default: throw InputError({}, "unknown method");
  }
}

bool JobRegistry::cancel(const std::string& caller, const std::string& id) {
  const std::lock_guard lock(mutex_);
  const auto found = jobs_.find(id);
  if (found == jobs_.end() || found->second->caller_ != caller) return false;
  found->second->interrupt_.raise();
  return true;
}

RunningJob::RunningJob(JobRegistry& registry, grpc::ServerContext& context, std::string caller)
    : registry_(registry), context_(context), id_(new_job_id()), caller_(std::move(caller)) {
  const std::lock_guard lock(registry_.mutex_);
  if (registry_.jobs_.size() >= kMostCalls) {
    throw Refusal(grpc::StatusCode::RESOURCE_EXHAUSTED,
                  fmt::format("at most {} calls may compute at once; submit the job, or try later", kMostCalls));
  }
  registry_.jobs_[id_] = this;
}

RunningJob::~RunningJob() {
  const std::lock_guard lock(registry_.mutex_);
  registry_.jobs_.erase(id_);
}

void RunningJob::run(const std::function<void()>& work, double time_limit, const std::function<void()>& tick) {
  std::future<void> done = std::async(std::launch::async, work);
  const std::jthread alarm = alarm_after(time_limit, [this] {
    timed_out_ = !interrupt_.raised();
    interrupt_.raise();
  });
  while (done.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
    if (context_.IsCancelled()) interrupt_.raise();
    tick();
  }
  done.get();
}

}  // namespace pavior
