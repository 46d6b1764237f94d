// Runs kernels for the bounders. It counts operations, never the clock, so choices that go by its cost repeat.
#pragma once

#include <map>

#include "server/engine/engine.h"
#include "server/search/cell.h"

namespace pavior {

/// Boxes as a kernel takes them.
class BoxList {
 public:
  BoxList() = default;
  /// With room for so many.
  BoxList(const Plan& plan, std::size_t boxes) { numbers_.reserve(boxes * box_size(plan)); }

  /// A turned box has a chart, and one that is to be contracted a settled box too.
  void add(const Box& box, double tolerance, std::span<const double> chart = {}, const Box& settled = {}) {
    add_sides(box);
    numbers_.push_back(tolerance);
    numbers_.insert(numbers_.end(), chart.begin(), chart.end());
    add_sides(settled);
    ++size_;
  }
  void add_for_sieve(const Box& box, double tolerance, double observations) { add(box, tolerance, {&observations, 1}); }
  std::size_t size() const { return size_; }
  std::span<const double> numbers() const { return numbers_; }

 private:
  void add_sides(const Box& box) {
    for (const Bounds side : box) numbers_.push_back(side.lo), numbers_.push_back(side.hi);
  }

  std::vector<double> numbers_;
  std::size_t size_ = 0;
};

class Integrator {
 public:
  explicit Integrator(Engine& engine) : engine_(engine) {}

  Engine& engine() const { return engine_; }

  /// The system must stay where it is, and as it is.
  const PackedPlan& plan(const System& system, const Settings& settings) {
    return plans_.try_emplace({&system, settings}, system, settings).first->second;
  }

  Integrations run(const System& system, const Settings& settings, const BoxList& boxes) {
    const PackedPlan& packed = plan(system, settings);
    Integrations results = engine_.integrate(packed, boxes.numbers());
    const double readout = kOperationsOfOutputNode *
                           static_cast<double>(system.outputs.nodes.size() * system.stops.size()) * packed->output_size;
    cost_ +=
        static_cast<double>(results.steps) * packed.step_cost() + static_cast<double>(results.reports.size()) * readout;
    return results;
  }

  /// The multiplications spent so far, roughly.
  double cost() const { return cost_; }
  void set_cost(double cost) { cost_ = cost; }

 private:
  /// For each coefficient. A closed form takes no steps, so this is all that it costs.
  static constexpr double kOperationsOfOutputNode = 3;

  Engine& engine_;
  std::map<std::pair<const System*, Settings>, PackedPlan> plans_;
  double cost_ = 0;
};

}  // namespace pavior
