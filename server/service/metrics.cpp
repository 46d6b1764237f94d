#include "server/service/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/exposer.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <optional>

#include "server/log/log.h"
#include "server/service/listening.h"

namespace pavior {
namespace {

/// Each open connection holds a thread until it has sent its request. So there are many, and their patience is short:
/// it takes 640 idle connections to keep a probe waiting for five seconds.
const std::vector<std::string> kHttpOptions = {"num_threads",    "128", "request_timeout_ms", "1000",
                                               "listen_backlog", "1024"};

}  // namespace

struct Metrics::Parts {
  using Counters = prometheus::Family<prometheus::Counter>;

  Counters& counter(const char* name, const char* help) const {
    return prometheus::BuildCounter().Name(name).Help(help).Register(*registry);
  }

  std::shared_ptr<prometheus::Registry> registry = std::make_shared<prometheus::Registry>();
  Counters& ended = counter("pavior_jobs_total", "Jobs that have ended, by status");
  Counters& integrations = counter("pavior_integrations_total", "Integrations of the jobs that have ended");
  Counters& refusals = counter("pavior_refusals_total", "Refused calls, by gRPC status code");
  prometheus::Family<prometheus::Gauge>& load =
      prometheus::BuildGauge().Name("pavior_jobs").Help("Submitted jobs that have not ended").Register(*registry);
  prometheus::Histogram& seconds =
      prometheus::BuildHistogram()
          .Name("pavior_job_seconds")
          .Help("Running time of a job")
          .Register(*registry)
          .Add({}, prometheus::Histogram::BucketBoundaries{0.01, 0.1, 1, 10, 100, 1000, 10000});
  std::optional<prometheus::Exposer> exposer;
};

Metrics::Metrics(const std::string& address) : parts_(std::make_unique<Parts>()) {
  set_load(0, 0);
  if (address.empty()) return;
  std::vector<std::string> options = kHttpOptions;
  options.insert(options.end(), {"listening_ports", address});
  try {
    parts_->exposer.emplace(options).RegisterCollectable(parts_->registry);
  } catch (const std::runtime_error&) {
    throw std::runtime_error(listening_failure("--metrics", address));
  }
  log(Level::kInfo, "", "metrics",
      {{"address", address}, {"metrics_port", std::int64_t{parts_->exposer->GetListeningPorts().at(0)}}});
}

Metrics::~Metrics() = default;

void Metrics::set_load(std::size_t queued, std::size_t running) {
  parts_->load.Add({{"state", "queued"}}).Set(static_cast<double>(queued));
  parts_->load.Add({{"state", "running"}}).Set(static_cast<double>(running));
}

void Metrics::count_job(const std::string& status, double seconds, std::int64_t integrations) {
  parts_->ended.Add({{"status", status}}).Increment();
  parts_->integrations.Add({}).Increment(static_cast<double>(integrations));
  parts_->seconds.Observe(seconds);
}

void Metrics::count_refusal(int code) { parts_->refusals.Add({{"code", std::to_string(code)}}).Increment(); }

}  // namespace pavior
