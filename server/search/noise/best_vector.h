// The best vector of a job with noise, and the proof that no other is much better.
#pragma once

#include "server/search/noise/noise_objective.h"
#include "server/search/points/fitter.h"
#include "server/search/search.h"
#include "server/search/squares/quadratic_relaxation.h"

namespace pavior {

/// Keeps the incumbent. What it refers to must outlive it.
class BestVector {
 public:
  /// The likelihood is the problem's, or a part of it.
  BestVector(const Problem& problem, const Likelihood& likelihood, std::optional<Method> method, Engine& engine);

  /// From many starts, until further ones find nothing better.
  void explore();
  /// Takes a box on which the objective is proved to be at most a number, if that is better, and descends from it.
  void offer(const RatedBox& found);

  const std::optional<RatedBox>& best() const { return best_; }
  /// Infinite without a best vector.
  double least() const { return best_ ? best_->objective : kInfinity; }
  /// Of each name, at the best vector.
  std::vector<double> deviations();
  const NoiseObjective& objective() const { return objective_; }

  /// For `FitLevel`. Where the objective holds logarithms, it bounds each group's sum by a search of its own.
  std::vector<double> find_floors() const;

  /// Rules out every vector below the incumbent less the tolerance, and improves it on the way. The outcome has no
  /// paving.
  Outcome prove(double tolerance, const std::vector<double>& floors, const std::function<bool(const Progress&)>& go_on);

 private:
  void polish();
  void adopt_fitter_best();
  /// The highest threshold that a search could rule out around the incumbent.
  double provable(const FitLevel& level) const;

  const Problem& problem_;
  const Likelihood& likelihood_;
  std::optional<Method> method_;
  Engine& engine_;
  NoiseObjective objective_;
  std::shared_ptr<Fitter> fitter_;
  std::optional<RatedBox> best_;
};

}  // namespace pavior
