// Runs the kernels on pieces, and refines each from its result.
#pragma once

#include "server/search/bound/bounder.h"
#include "server/search/turned/refinement.h"

namespace pavior {

struct PieceTask {
  int cell;  ///< of the inquiry
  Piece piece;
  Refinement result = {};
};

class PieceRefiner {
 public:
  /// The system must outlive it.
  explicit PieceRefiner(const System& system);

  bool follows_growth() const { return !system_->growth->empty(); }
  /// Of late, for one piece; zero before the first.
  double cost_of_piece() const { return piece_cost_; }

  /// Drops tasks that are ruled out at less cost than that of `refine`.
  void thin_out(Inquiry& inquiry, std::vector<PieceTask>& tasks);
  /// Sets the results.
  void refine(Inquiry& inquiry, std::span<PieceTask> tasks);
  void transfer(Archive& archive);

 private:
  const System& integrated() const { return follows_growth() ? *growth_ : *system_; }
  /// Fits the parallelotopes to boxes that were cut. A task whose two have nothing in common gets the cell -1.
  void fit_to_boxes(Integrator& integrator, std::span<PieceTask> tasks) const;
  Settings settings_for(bool implicit, const Experience& experience) const;
  void integrate(Inquiry& inquiry, bool implicit, std::span<PieceTask> tasks);

  const System* system_;
  Deferred<System> growth_;
  double piece_cost_ = 0, sieve_cost_ = 0, sieve_yield_ = 1;
  int turn_ = 0;
};

}  // namespace pavior
