// The goal of a small gap or a small box size: it paves the whole boundary.
#pragma once

#include "server/search/goals/paving_goal.h"
#include "server/search/goals/volume_cell.h"

namespace pavior {

/// Each round does one of two things. Where remainders account for too much of the boundary volume, it splits the
/// cells to blame and integrates their parts. Otherwise it paves the cells more deeply from the models that they hold.
class VolumeGoal final : public PavingGoal {
 public:
  VolumeGoal(const Goals& goals, SearchParts& parts);

  End propose(Round& round) override;
  void exploit(Cell& cell, Narrowing& narrowing) override;
  End accept() override;

  bool has_fit() const override;
  Box fitted() const override;
  Totals totals() const override;
  std::string signature() const override;
  void transfer(Archive& archive) override;

 private:
  /// A cell's boundary volume by its cure.
  struct Causes {
    double resolution = 0;   ///< smaller boxes
    double remainders = 0;   ///< new integrations
    double irreducible = 0;  ///< none: uncertain values, rounding
    double failure = 0;      ///< none: the model fails
  };
  /// The inner boxes outside open cells.
  struct Settled {
    Totals totals;
    Box hull;

    void add(const Box& inner, double volume);
  };
  class Carver;

  std::unique_ptr<TreeCell> new_cell() const override { return std::make_unique<VolumeCell>(); }
  double boundary_volume(const TreeCell& cell) const override;
  Box outer_hull(const TreeCell& cell) const override;

  Causes causes(const TreeCell& cell) const;
  std::vector<int> allowed_halvings(const VolumeCell& cell) const;
  int cut_levels() const { return parts_.schedule.degree() == 0 ? 1 : 2; }
  int most_levels(const VolumeCell& cell) const;
  double resolution_at(double depth) const;
  double share_for_remainders(const Causes& all, double room) const;
  bool meets_hull_tolerance() const;
  Box known_inner_hull() const;
  double resolution_of_default(const Causes& all, const Totals& now) const;

  // These either fill the pending replacement, or do their work at once.
  End choose();
  End refine(double excess);
  End trim_overhang();
  /// Coarsens the default goal's paving if that has grown too large.
  Conclusion success();
  void split(std::vector<TreeCell*> chosen);
  End deepen(const Causes& all, double wanted);
  End finish_epsilon();

  /// Paves cells anew, each to its given number of levels.
  End repave(const std::vector<std::pair<VolumeCell*, int>>& jobs, bool fine);
  bool pave(const VolumeCell& cell, int levels, bool fine, Paved& paved);

  int epsilon_halvings_;
  bool started_ = false;
  double cost_of_trimming_ = 0;
  std::optional<double> trimming_since_;  ///< in a round that trims, the cost before it
  Settled settled_, pending_settled_;
  std::atomic<std::int64_t> boxes_in_round_ = 0;
};

}  // namespace pavior
