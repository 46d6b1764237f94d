// The search for each parameter's range: it refines only the cells that hold the ends of the outer hull.
#pragma once

#include "server/search/contractor.h"
#include "server/search/strategy.h"

namespace pavior {

class HullSearch final : public Strategy {
 public:
  HullSearch(const Problem& problem, std::optional<Method> method, Engine& engine);

 private:
  /// For one end: the furthest that a vector is proved to fit, and the furthest that one may.
  struct Reach {
    double inner = -kInfinity, outer = -kInfinity;
    Box witness;
  };

  End round() override;
  void transfer(Archive& archive) override;
  std::string signature() const override;
  void exploit(Cell& cell) override;
  double boundary_volume(const Cell& cell) const override { return share_of_prior(cell.box); }
  Totals totals() const override;
  std::vector<Box> witnesses() const override;

  void measure_outer_hull();
  double span(int end) const;
  double shortfall(int end) const;
  bool meets_epsilon() const;
  bool is_stuck(const Cell& cell) const;
  std::vector<Cell*> choose_cells();
  void split(Cell& cell, Replacement& replacement);
  End replace(Replacement& replacement);
  Outcome stalled() const;

  double tolerance_;
  std::vector<Reach> ends_;
  bool started_ = false;
  Totals settled_;
  const Cell* obstacle_ = nullptr;
};

}  // namespace pavior
