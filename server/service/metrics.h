// The server's figures for Prometheus.
#pragma once

#include <memory>
#include <string>

namespace pavior {

class Metrics {
 public:
  /// Serves /metrics at `address`, unless that is empty.
  explicit Metrics(const std::string& address);
  ~Metrics();

  void set_load(std::size_t queued, std::size_t running);
  void count_job(const std::string& status, double seconds, std::int64_t integrations);
  void count_refusal(int code);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace pavior
