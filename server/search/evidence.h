// Reads the integrations of one box.
#pragma once

#include <algorithm>

#include "server/engine/engine.h"
#include "server/search/cell.h"

namespace pavior {

/// One box of a finished batch.
struct Integrated {
  const Integrations* batch;
  std::size_t index;

  const Report& report() const { return batch->reports[index]; }
  std::span<const double> models() const { return batch->models(index); }
  std::span<const double> model(int observation) const {
    return models().subspan(observation * batch->model_size, batch->model_size);
  }
};

/// The verdicts of one box's observations, gathered from any number of methods.
class Verdicts {
 public:
  explicit Verdicts(const System& system) : system_(&system) {}

  void add(const Integrated& result);
  void rule_out() { misfit_ = true; }

  Evidence::Kind kind() const;
  /// Open, with more observations out of reach than may be broken.
  bool failed() const;

  /// Of the first integration.
  Ending ending() const { return report_.ending; }
  int size() const { return static_cast<int>(model_size_) - 1; }
  double on_switch() const { return report_.on_switch; }

  /// `tables` describe the first integration's models.
  Evidence evidence(const OwnedShiftTables& tables) const;

 private:
  int count(Verdict verdict) const { return static_cast<int>(std::ranges::count(verdicts_, verdict)); }

  const System* system_;
  bool misfit_ = false;
  Report report_{};
  std::size_t model_size_ = 0;
  std::vector<Verdict> verdicts_;
  std::vector<double> models_, influence_;
};

/// Reads what an integration of the box's centre says about the failure or the remainders of the whole.
void add_probe(Evidence& evidence, const Integrated& probe);

}  // namespace pavior
