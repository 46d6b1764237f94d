// A vector fits if its objective is at most a threshold, and it meets every error bound and constraint.
#pragma once

#include <mutex>

#include "server/search/bound/findings.h"
#include "server/search/squares/quadratic_relaxation.h"

namespace pavior {

class SumOfSquares final : public Criterion {
 public:
  /// The likelihood must outlive it.
  SumOfSquares(System system, const Likelihood& likelihood, FitLevel level);

  const System& system() const override { return system_; }
  Decision decide(const CellFindings& findings) const override;
  std::unique_ptr<Relaxation> relax(const Cell& cell, const int* interrupt) const override;
  bool pave(const Cell& cell, const PavingRequest& request, const Cpu& cpu, Paved& paved) const override;
  bool inner_is_possible() const override;

  const Deviance& deviance() const { return deviance_; }
  const FitLevel& level() const { return level_; }
  /// Between rounds. What was ruled out stays so; what was proved to fit does not.
  void lower_threshold(double threshold) { level_.threshold = std::min(level_.threshold, threshold); }

  /// From now on, it keeps the best vector with an objective below this that it meets on its way.
  void look_below(double objective);
  const std::optional<RatedBox>& find() const { return find_; }

 private:
  void look(QuadraticRelaxation& relaxation) const;

  System system_;
  Deviance deviance_;
  FitLevel level_;
  TableShelf shelf_;
  double wanted_ = -kInfinity;
  mutable std::mutex mutex_;
  mutable std::optional<RatedBox> find_;
};

/// The better of two vectors, whichever comes first.
void keep_better(std::optional<RatedBox>& best, std::optional<RatedBox> other);

}  // namespace pavior
