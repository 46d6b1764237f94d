// Moves one vector downhill, or along the set to one of its ends. Nothing that it finds is proved.
#pragma once

#include "server/search/criteria/objective.h"
#include "server/search/points/simulator.h"

namespace pavior {

/// What a fitter works on. What it refers to must outlive it.
struct Landscape {
  const System& system;
  const Objective& objective;
  std::vector<bool> logarithmic;               ///< for each searched input
  std::vector<std::optional<double>> guess{};  ///< likewise, or empty
};

struct Fit {
  std::vector<double> vector;
  double value = kInfinity;
  std::vector<double> units = {};  ///< for each side, the length of a unit step
};

class LocalSearch {
 public:
  LocalSearch(const Landscape& landscape, const int* interrupt);

  /// Roughly what `descend` minimises; it ranks starts.
  double rate(const std::vector<double>& vector);
  /// Levenberg-Marquardt on residuals whose tails are flattened, so that neither outliers nor a far start mislead it.
  Fit descend(std::vector<double> start);
  /// Minimises the objective itself, in a trust region.
  Fit polish(Fit fit, int most_steps);
  /// From a vector that fits, a path of such vectors, each further towards an end.
  std::vector<Fit> push(Fit fit, BoxEnd end);

  double cost() const { return single_.cost() + bundle_.cost() + algebra_cost_; }
  double usual_cost_of_step() const { return bundle_.usual_cost(); }

 private:
  std::vector<double> residuals(const Simulator& simulator, int reached, int copy) const;
  std::vector<double> residuals_at(const std::vector<double>& vector, double accuracy);
  Linearisation linearise(Fit& fit, double accuracy);
  double softened(Linearisation& here) const;
  Box steps_within(const Fit& fit, double radius) const;
  Fit moved(Fit fit, std::span<const double> step) const;
  std::optional<Fit> push_once(const Fit& from, Linearisation here, BoxEnd end, double radius, double level,
                               int& passes);

  const Landscape& landscape_;
  const Objective& objective_;
  Box prior_;
  std::size_t d_;
  Simulator single_, bundle_;  ///< of one vector, and of that with a neighbour along each side
  double algebra_cost_ = 0;
};

}  // namespace pavior
