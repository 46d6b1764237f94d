// The search for a small gap or a small box size: it paves the whole boundary.
#pragma once

#include "common/tree_reader.h"
#include "server/search/strategy.h"

namespace pavior {

/// Each round does one of two things. Where remainders account for too much of the boundary volume, it splits the
/// cells to blame and integrates their parts. Otherwise it paves the cells more deeply from the models that they hold.
class VolumeSearch final : public Strategy {
 public:
  VolumeSearch(const Problem& problem, std::optional<Method> method, Engine& engine);

 private:
  /// A cell's boundary volume by its cure.
  struct Causes {
    double resolution = 0;  ///< smaller boxes
    double blur = 0;        ///< new integrations
    double floor = 0;       ///< none: uncertain values, rounding
    double failure = 0;     ///< none: the model fails
  };
  class Carver;

  End round() override;
  void transfer(Archive& archive) override;
  std::string signature() const override;
  void exploit(Cell& cell) override;
  double boundary_volume(const Cell& cell) const override;
  Totals totals() const override;

  Causes causes(const Cell& cell) const;
  std::vector<int> allowed_halvings(const Cell& cell) const;
  int cut_levels() const { return portfolio_.degree() == 0 ? 1 : 2; }
  int most_levels(const Cell& cell) const;
  double resolution_at(double depth) const;
  double blur_share(const Causes& all, double room) const;
  bool meets_hull_tolerance() const;

  End refine(double excess);
  End clear_strays();
  End split(std::vector<Cell*> chosen);
  End deepen(const Causes& all, double wanted);
  End finish_epsilon();
  End replace(Replacement& replacement);
  void settle(const Box& inner, double volume);
  /// Paves cells anew, each to its given number of levels.
  End repave(const std::vector<std::pair<Cell*, int>>& jobs, bool fine);
  bool pave(const Cell& cell, int levels, bool fine, Paved& paved);

  int epsilon_halvings_;
  bool started_ = false;
  double cost_of_strays_ = 0;
  Totals settled_;  ///< the inner boxes outside open cells
  Box settled_hull_;
  std::atomic<std::int64_t> boxes_in_round_ = 0;
};

}  // namespace pavior
