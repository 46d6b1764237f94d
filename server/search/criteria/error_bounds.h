// A vector fits if it meets the error bounds of all measurements but the outliers.
#pragma once

#include "server/search/criteria/criterion.h"

namespace pavior {

class ErrorBounds : public Criterion {
 public:
  /// The system must outlive it.
  explicit ErrorBounds(const System& system) : system_(system) {}

  const System& system() const override { return system_; }
  Decision decide(const CellFindings& findings) const override;
  std::unique_ptr<Relaxation> relax(const Cell& cell, const int* interrupt) const override;
  bool pave(const Cell& cell, const PavingRequest& request, const Cpu& cpu, Paved& paved) const override;
  bool inner_is_possible() const override;

 private:
  const System& system_;
};

}  // namespace pavior
