// The kernels on the calling thread, with an instruction set picked at run time.
#pragma once

#include <functional>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "kernels/batch.h"
#include "kernels/decide/pave_job.h"

namespace pavior {

/// A back end that was asked for cannot run here.
struct BackendUnavailable : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Paved {
  std::vector<std::uint8_t> tree;
  Tally tally;
};

class Cpu {
 public:
  /// The instruction sets that this processor has, slowest first.
  static std::vector<const Cpu*> available();
  /// "scalar", "avx2", "avx512", or "auto" for the fastest. Throws `BackendUnavailable`.
  static const Cpu& named(std::string_view name);

  std::string_view name() const { return name_; }
  int lanes() const { return lanes_; }
  /// For one group of lanes.
  std::size_t workspace_bytes(const Plan& plan) const { return workspace_bytes_(plan); }

  /// Integrates the boxes [first, end) of a batch, and contracts them if its plan says so.
  void integrate(const Batch& batch, int first, int end) const;
  /// The second half of that, for a batch that has its models and reports.
  void contract(const Batch& batch, double* results) const;

  /// Decides a box's sub-boxes. Now and then it asks `go_on`, and returns false if that does.
  bool pave(const PaveJob& job, Paved& result, const std::function<bool(const Tally&)>& go_on) const;

 private:
  template <class Isa>
  static Cpu of(std::string_view name, int lanes);

  void make_models(const Batch& batch, int first, int end) const;

  std::string_view name_;
  int lanes_ = 1;
  bool (*rounds_up_)() = nullptr;
  std::size_t (*workspace_bytes_)(const Plan&) = nullptr;
  void (*integrate_)(const Batch&, Group&, void*) = nullptr;
  std::size_t (*contraction_bytes_)(const Plan&) = nullptr;
  void (*contract_)(const Batch&, const Group&, void*, double*) = nullptr;
  bool (*pave_)(const PaveJob&, double*, TreeSink&, Tally&) = nullptr;
};

}  // namespace pavior
