#include "server/analysis/prediction.h"

#include <atomic>
#include <cmath>

#include "kernels/arithmetic/float_mode.h"
#include "server/search/noise/noise_search.h"

namespace pavior {
namespace {

constexpr double kSharpness = 0.02;  // the share of a band, or of an error bar, that a cell's curvature may take
constexpr std::size_t kMostCellModelBytes = 256U << 20;
constexpr std::int64_t kReachingIntegrations = 4096;  // for pieces that leave a value unbounded
constexpr double kProgramWork = 2e6;  // operations in linear programs, for each integration of the budget
constexpr Bounds kUnbounded{-kInfinity, kInfinity};

/// A cell whose evidence holds the measurements alone, with the models of the predicted values beside it.
struct ForecastCell : Cell {
  Box feasible;  ///< holds the cell's fitting vectors
  std::vector<double> models, irreducible;
  std::vector<Bounds> ranges;
  double looseness = 0;

  std::span<const double> model(std::size_t value) const {
    const std::size_t size = models.size() / ranges.size();
    return std::span(models).subspan(value * size, size);
  }
};

/// What a linear program misses of a model.
double curvature(std::span<const double> model, int dimension, double irreducible) {
  double sum = model.back() - irreducible;
  for (std::size_t m = 1 + dimension; m + 1 < model.size(); ++m) sum += std::abs(model[m]);
  return sum;
}

/// Splits cells until their polynomials are nearly linear, so that the relaxations bound the predicted values tightly.
class PredictingGoal final : public Goal {
 public:
  PredictingGoal(const Forecast& forecast, std::span<const Box> within, const PredictionBudget& budget,
                 const SearchParts& parts)
      : forecast_(forecast),
        system_(parts.criterion.system()),
        count_(forecast.columns.size() * forecast.times.size()),
        parts_(parts),
        budget_(budget),
        for_tightness_(budget.integrations),
        fresh_(within.size()) {
    for (std::size_t i = 0; i < within.size(); ++i) {
      fresh_[i].box = within[i];
      fresh_[i].tolerance = Cell::kFirstTolerance / 16;
    }
    const auto measurements = static_cast<double>(system_.observations.size() - count_);
    const double work_per_piece = 4 * static_cast<double>(count_) * measurements * std::pow(system_.searched, 2) + 1;
    most_pieces_ = static_cast<std::int64_t>(kProgramWork * static_cast<double>(for_tightness_) / work_per_piece);
  }

  End propose(Round& round) override {
    if (started_) {
      if (std::chrono::steady_clock::now() >= budget_.deadline) return Conclusion{};
      replaced_ = 0;
      for (ForecastCell& piece : pieces_) piece.looseness = piece.evidence.unknown > 0 ? 1 : 0;
      fresh_ = split_loosest(for_reach_, kReachingIntegrations);
      if (fresh_.empty()) {
        rate_pieces();
        fresh_ = split_loosest(for_tightness_, most_pieces_);
      }
      if (fresh_.empty()) return Conclusion{};
    }
    for (ForecastCell& piece : fresh_) round.cells.push_back(&piece);
    return std::nullopt;
  }

  void prepare(Cell& cell) override { take_predicted(static_cast<ForecastCell&>(cell)); }
  void exploit(Cell& cell, Narrowing& narrowing) override { static_cast<ForecastCell&>(cell).feasible = narrowing.box; }

  End accept() override {
    started_ = true;
    pieces_.resize(pieces_.size() - replaced_);
    for (ForecastCell& piece : fresh_) {
      if (piece.is_open()) pieces_.push_back(std::move(piece));
    }
    return std::nullopt;
  }

  Prediction result() const {
    return started_ ? bands() : Prediction{std::vector(count_, kUnbounded), Ending::kInterrupted};
  }

 private:
  void take_predicted(ForecastCell& piece) const {
    Evidence& evidence = piece.evidence;
    const std::size_t size = evidence.tables->size() + 1;
    piece.models.resize(count_ * size);
    piece.irreducible.resize(count_);
    piece.ranges.assign(count_, kUnbounded);
    std::vector<OpenObservation> measured;
    std::vector<double> models;
    for (std::size_t j = 0; j < evidence.open.size(); ++j) {
      const std::span<const double> model = std::span(evidence.models).subspan(j * size, size);
      const Source& source = forecast_.problem.sources[evidence.open[j].index];
      if (source.experiment >= 0) {
        measured.push_back(evidence.open[j]);
        models.insert(models.end(), model.begin(), model.end());
        continue;
      }
      const std::size_t value = source.index * forecast_.columns.size() + source.series;
      std::ranges::copy(model, &piece.models[value * size]);
      piece.irreducible[value] = evidence.open[j].irreducible;
      piece.ranges[value] = model_range(model);
    }
    evidence.open = std::move(measured);
    evidence.models = std::move(models);
  }

  void rate_pieces() {
    std::vector<Bounds> hull(count_, {kInfinity, -kInfinity});
    for (const ForecastCell& piece : pieces_) {
      for (std::size_t i = 0; i < count_; ++i) {
        if (std::isfinite(width(piece.ranges[i])))
          hull[i] = {std::min(hull[i].lo, piece.ranges[i].lo), std::max(hull[i].hi, piece.ranges[i].hi)};
      }
    }
    const std::size_t columns = forecast_.columns.size();
    std::vector<double> least(columns, kTiny * 0x1p80);
    for (std::size_t i = 0; i < count_; ++i) {
      least[i % columns] =
          std::max({least[i % columns], width(hull[i]) / 100, std::max(-hull[i].lo, hull[i].hi) * 1e-9});
    }
    parts_.engine.pool().for_each(static_cast<int>(pieces_.size()), [&](int p) {
      ForecastCell& piece = pieces_[p];
      piece.looseness = looseness_of_measurements(piece);
      // Linear programs say little where any of several measurements may be broken, so there the whole range counts.
      const Evidence& evidence = piece.evidence;
      const bool lax = evidence.spare > 0 && std::ssize(evidence.open) > evidence.spare;
      for (std::size_t i = 0; i < count_; ++i) {
        if (std::isinf(width(piece.ranges[i]))) continue;
        const std::span<const double> model = piece.model(i);
        const double missed = std::max(curvature(model, system_.searched, piece.irreducible[i]),
                                       lax ? (width(piece.ranges[i]) - 2 * piece.irreducible[i]) / 4 : 0);
        piece.looseness = std::max(piece.looseness, missed / std::max(width(hull[i]), least[i % columns]));
      }
    });
  }

  double looseness_of_measurements(const Cell& cell) const {
    const ModelledBox modelled = cell.modelled(system_);
    double worst = 0;
    for (std::size_t j = 0; j < modelled.open.size(); ++j) {
      const double allowed = width(system_.observations[modelled.open[j].index].outer);
      const double scale = std::isinf(allowed) ? width(model_range(modelled.model(j))) / 8 : allowed;
      worst = std::max(worst,
                       curvature(modelled.model(j), system_.searched, modelled.open[j].irreducible) / (scale + kTiny));
    }
    return std::min(worst, 1e6);
  }

  /// The parts of the last `replaced_` pieces, once they are sorted. It takes their number from `left`.
  std::vector<ForecastCell> split_loosest(std::int64_t& left, std::int64_t most_pieces) {
    std::ranges::stable_sort(pieces_, {}, &ForecastCell::looseness);
    std::vector<ForecastCell> fresh;
    const std::size_t bytes =
        system_.observations.size() * sizeof(double) * (pieces_.empty() ? 1 : pieces_[0].evidence.tables->size() + 4);
    const std::int64_t room = std::min(most_pieces, static_cast<std::int64_t>(kMostCellModelBytes / bytes));
    const std::int64_t most = std::min<std::int64_t>(left, room - std::ssize(pieces_));
    const int halvings = pieces_.size() < 4 ? 2 : 1;  // so that few pieces still fill the lanes
    for (; replaced_ < pieces_.size() && std::ssize(fresh) + (1 << halvings) <= most; ++replaced_) {
      const ForecastCell& piece = pieces_[pieces_.size() - 1 - replaced_];
      if (piece.looseness <= kSharpness) break;
      Cell shrunk{piece.box, 0, {}};
      shrunk.evidence.influence = piece.evidence.influence;
      parts_.brancher.shrink(shrunk, piece.feasible);
      for (Box& box : bisect(shrunk.box, parts_.brancher.choose_cuts(shrunk, halvings))) {
        ForecastCell& part = fresh.emplace_back();
        part.box = std::move(box);
        part.inherit(piece);
        part.respite = 0;  // a part without models would bound no value
        part.tolerance = std::max(part.tolerance, 1e-14);
      }
    }
    left -= std::ssize(fresh);
    return fresh;
  }

  // Each end is the greatest over the pieces, so it does not matter which of them are skipped as lying within it.
  Prediction bands() const {
    if (pieces_.empty()) return {};
    std::vector<std::atomic<double>> furthest(2 * count_);
    for (std::atomic<double>& end : furthest) end = -kInfinity;
    parts_.engine.pool().for_each(static_cast<int>(pieces_.size()), [&](int p) {
      const ForecastCell& piece = pieces_[p];
      const auto relaxation = parts_.criterion.relax(piece, parts_.engine.interrupt_flag());
      for (std::size_t e = 0; e < furthest.size(); ++e) {
        double known = furthest[e], reach = e % 2 == 0 ? -piece.ranges[e / 2].lo : piece.ranges[e / 2].hi;
        if (reach > known && reach < kInfinity && !parts_.engine.interrupted())
          reach = std::min(reach, relaxation->extent(piece.model(e / 2), e % 2 == 0 ? -1 : 1));
        while (reach > known && !furthest[e].compare_exchange_weak(known, reach)) {
        }
      }
    });
    Prediction prediction;
    for (std::size_t i = 0; i < count_; ++i) {
      prediction.values.push_back({-furthest[2 * i], furthest[2 * i + 1]});
      if (prediction.values[i].lo > prediction.values[i].hi) return {};
    }
    for (const ForecastCell& piece : pieces_) {
      const Ending ending = piece.evidence.ending;
      if (piece.evidence.unknown > 0) prediction.cause = ending == Ending::kComplete ? Ending::kSingular : ending;
    }
    return prediction;
  }

  const Forecast& forecast_;
  const System& system_;
  std::size_t count_;
  const SearchParts& parts_;
  PredictionBudget budget_;
  std::int64_t for_reach_ = kReachingIntegrations, for_tightness_, most_pieces_;
  bool started_ = false;
  std::vector<ForecastCell> fresh_, pieces_;
  std::size_t replaced_ = 0;  ///< the last pieces, of which the fresh ones are the parts
};

}  // namespace

Prediction predict(const Forecast& forecast, std::span<const Box> within, std::optional<Method> method, Engine& engine,
                   const PredictionBudget& budget) {
  const RoundToNearest mode;
  const std::unique_ptr<Criterion> criterion = criterion_of(forecast.problem);
  SearchParts parts(*criterion, method, engine);
  parts.contractors.push_back(std::make_unique<EndContractor>());
  PredictingGoal goal(forecast, within, budget, parts);
  branch_and_bound(goal, parts);
  return goal.result();
}

}  // namespace pavior
