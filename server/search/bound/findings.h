// What the integrations of one box have found, gathered from any number of methods.
#pragma once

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

class Findings {
 public:
  Findings(const Criterion& criterion, const TableShelf& shelf) : criterion_(&criterion), shelf_(&shelf) {}

  /// The first integration gives the models. Later ones add their verdicts, and ranges that are tighter.
  void add(const Integrated& result);
  void rule_out() { decision_ = Decision::kOutside; }
  /// So that the next integration gives the models.
  void forget() { *this = Findings(*criterion_, *shelf_); }

  Decision decision() const { return decision_; }
  bool failed() const { return decision_ == Decision::kFailed; }
  bool is_open() const { return decision_ == Decision::kOpen || failed(); }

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

 private:
  void merge(const Integrated& result, std::span<const Verdict> fresh);

  const Criterion* criterion_;
  const TableShelf* shelf_;
  Decision decision_ = Decision::kFailed;
  Report report_{};
  std::size_t model_size_ = 0;
  std::vector<Verdict> verdicts_;
  std::vector<double> models_, influence_;
};

}  // namespace pavior
