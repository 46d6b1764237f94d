// Finds fits as a least-squares library would, pushes them to each end of each range, and proves them.
#pragma once

#include "server/search/goals/goal.h"
#include "server/search/points/point_prover.h"

namespace pavior {

struct Problem;

/// With the problem's system, scales and guesses.
Landscape landscape_of(const Problem& problem, const Objective& objective);

/// It goes by counted operations and a fixed sequence of starts, so it repeats.
class Fitter final : public PointFinder {
 public:
  Fitter(Landscape landscape, std::optional<Method> method, Engine& engine);

  /// Descends from the best of a further set of starts in these boxes, or in the prior.
  void explore(std::span<const Box> regions = {});
  /// Descends from one vector, for at most so many steps of polishing.
  void improve(const std::vector<double>& start, int most_steps);
  /// Pushes the fits that exploring has found, where they may widen the known ranges. Returns the boxes proved inner.
  std::vector<Box> push_out();

  std::string_view name() const override { return "fitter"; }
  /// Does the above, for a share of what the search has cost.
  void between_rounds(Goal& goal, double search_cost, Account& account) override;
  /// Makes sure, cheaply, that there is a best vector. `fitted` is as in `Goal`.
  void finish(const Box& fitted, double search_cost, Account& account);
  void transfer(Archive& archive) override;

  const Objective& objective() const { return landscape_.objective; }
  const std::optional<ProvedFit>& best() const { return best_; }
  /// Some of the vectors that are proved to fit, one after the other.
  const std::vector<double>& fits() const { return fits_; }
  double cost() const { return cost_ + prover_.cost(); }
  int explorations() const { return explorations_; }

 private:
  void in_parallel(std::size_t count, const std::function<void(LocalSearch&, std::size_t)>& task);
  void note_minima(std::vector<Fit> minima);
  std::vector<ProvedFit> prove(std::span<const Fit> fits);
  double cost_of_step() const;
  void follow(const std::vector<double>& proposal, Goal& goal);
  bool may_widen(const Fit& fit) const;
  void push_to_ends(const std::vector<std::pair<Fit, BoxEnd>>& tasks, std::vector<Box>& witnesses);

  Landscape landscape_;
  Engine& engine_;
  PointProver prover_;
  std::size_t dimension_;
  std::int64_t next_start_ = 0, descents_ = 0, proofs_ = 0;
  int explorations_ = 0, pushed_ = 0;
  double cost_ = 0, patience_ = 0;
  std::optional<ProvedFit> best_;
  std::vector<Fit> unpushed_;
  std::vector<Fit> furthest_;  ///< for each end; they need not be proved
  std::vector<double> fits_;
};

}  // namespace pavior
