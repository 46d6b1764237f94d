// Chooses methods, degrees and orders. It goes by counted operations, never by the clock, so its choices repeat.
#pragma once

#include <map>
#include <optional>

#include "server/search/evidence.h"

namespace pavior {

/// The settings with which a method begins on a system.
Settings first_settings(const System& system, Method method);

class Portfolio {
 public:
  static constexpr double kFirstTolerance = 1e-4;

  /// Without a method, `polynomial` leads and the others help where it fails, for as long as they pay.
  Portfolio(const System& system, std::optional<Method> method, Engine& engine);

  /// Integrates the cells and sets their evidence; `then` runs for each on some thread. False if it was interrupted.
  /// With `suspect_model`, it also tries the centres of those that fail.
  bool examine(std::span<Cell* const> cells, bool suspect_model, const std::function<void(Cell&)>& then);

  void transfer(Archive& archive);
  void transfer(Archive& archive, Evidence& e) const;

  int degree() const { return degree_; }
  /// The multiplications spent so far, roughly.
  double cost() const { return cost_; }
  double cost_of_cell() const { return cost_ / main_boxes_; }

 private:
  struct Helper {
    Settings settings;
    double spent = 0, decided = 0;
  };

  const PackedPlan& plan(const System& system, const Settings& settings);
  Integrations run(const PackedPlan& plan, std::span<Cell* const> cells, std::span<const int> chosen, bool centres);
  void examine_batch(std::span<Cell* const> cells);
  void consult(const Settings& settings, std::span<Cell* const> cells, std::span<const int> chosen,
               std::vector<Verdicts>& verdicts);
  void try_experiments_alone(std::span<Cell* const> cells, std::vector<Verdicts>& verdicts, bool on_faces);
  void handle_stiff(std::span<Cell* const> cells, std::vector<Verdicts>& verdicts);
  void handle_switches(std::span<Cell* const> cells, std::vector<Verdicts>& verdicts);
  void help(Helper& helper, std::span<Cell* const> cells, std::vector<Verdicts>& verdicts);
  void probe(std::span<Cell* const> cells, bool suspect_model);
  void adapt_order(const Integrations& results);

  const System& system_;
  std::vector<System> alone_;
  std::vector<int> turns_;  ///< of those, the last to rule a box out first
  System lenient_;          ///< never stops at a misfit
  Engine& engine_;
  Settings settings_;
  int degree_, highest_order_;
  OwnedShiftTables tables_, affine_tables_;
  std::vector<Helper> helpers_;
  std::map<std::pair<const System*, Settings>, PackedPlan> plans_;
  double cost_ = 0, main_cost_ = 0, main_boxes_ = 0;
  bool met_stiffness_ = false;
};

}  // namespace pavior
