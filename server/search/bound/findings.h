// What the integrations of one box have found, gathered from any number of methods.
#pragma once

#include <map>
#include <mutex>

#include "server/engine/engine.h"
#include "server/search/criteria/criterion.h"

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

/// The shift tables for polynomials of any size in the searched parameters. Any thread may ask for them.
class TableShelf {
 public:
  explicit TableShelf(int variables) : variables_(variables) {}
  const OwnedShiftTables& of_size(int size) const;

 private:
  int variables_;
  mutable std::mutex mutex_;
  mutable std::map<int, OwnedShiftTables> tables_;
};

/// Scales numbers that are not negative to a sum of 1, or to zeros.
void normalise(std::vector<double>& shares);

/// How much each side drives the remainders that matter.
std::vector<double> influence_on_remainders(const ModelledBox& cell);

class CellFindings {
 public:
  CellFindings(const Criterion& criterion, const TableShelf& shelf) : criterion_(&criterion), shelf_(&shelf) {}

  /// The first integration gives the models. Later ones add their verdicts, and ranges that are tighter.
  void add(const Integrated& result);
  void rule_out() { decision_ = Decision::kOutside; }
  /// So that the next integration gives the models.
  void forget();
  /// The cell is too wide for any method but the sieve, this time.
  void defer() { deferred_ = true; }
  void undefer() { deferred_ = false; }
  /// `feasible` holds the fitting vectors. `influence` says how much a cut along each side would tell.
  void add_sieved(Box feasible, std::vector<double> influence);
  /// The hull of the cell's pieces. The sieve then leaves it alone.
  void add_turned(Box feasible);
  void propose(std::vector<double> vector) { proposal_ = std::move(vector); }
  void note_centre_misfit() { centre_misfits_ = true; }

  Decision decision() const { return decision_; }
  bool is_open() const { return decision_ == Decision::kOpen || decision_ == Decision::kFailed; }
  bool deferred() const { return deferred_; }
  /// Open, and worth a method other than the sieve.
  bool is_pending() const { return is_open() && !deferred_; }
  bool failed() const { return decision_ == Decision::kFailed && !deferred_; }
  /// Whether most of its models are more remainder than polynomial.
  bool is_vague() const;

  int count(Verdict verdict) const { return static_cast<int>(std::ranges::count(verdicts_, verdict)); }
  /// On each observation alone.
  std::span<const Verdict> verdicts() const { return verdicts_; }
  /// Of an observation whose verdict is open.
  std::span<const double> model(std::size_t observation) const {
    return std::span(models_).subspan(observation * model_size_, model_size_);
  }
  const OwnedShiftTables& tables() const { return shelf_->of_size(static_cast<int>(model_size_) - 1); }
  /// Of the first integration.
  const Report& report() const { return report_; }

  Evidence evidence() const;

  /// The operations spent on the cell.
  struct {
    double sieve = 0, others = 0;
  } cost;
  bool is_sieved = false;  ///< in this round, or of late in an ancestor
  bool is_turned = false;
  Method method = Method::kPolynomial;  ///< that gave the models

 private:
  void merge(const Integrated& result, std::span<const Verdict> fresh);

  const Criterion* criterion_;
  const TableShelf* shelf_;
  Decision decision_ = Decision::kFailed;
  bool deferred_ = false, centre_misfits_ = false;
  Report report_{};
  std::size_t model_size_ = 0;
  std::vector<Verdict> verdicts_;
  std::vector<double> models_, influence_, sieved_influence_, proposal_;
  Box feasible_;
};

}  // namespace pavior
