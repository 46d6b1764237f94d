#include "server/analysis/prediction.h"

#include <atomic>
#include <cmath>

#include "kernels/arithmetic/float_mode.h"
#include "server/search/contractor.h"
#include "server/search/portfolio.h"

namespace pavior {
namespace {

constexpr double kSharpness = 0.02;  // the share of a band, or of an error bar, that a cell's curvature may take
constexpr std::size_t kMostPieceBytes = 256U << 20;
constexpr std::int64_t kReachingIntegrations = 4096;  // for pieces that leave a value unbounded
constexpr double kProgramWork = 2e6;  // operations in linear programs, for each integration of the budget
constexpr Bounds kUnbounded{-kInfinity, kInfinity};

/// A cell whose evidence holds the measurements alone, with the models of the predicted values beside it.
struct Piece {
  Cell cell;
  Box feasible;  ///< holds the cell's fitting vectors
  std::vector<double> models, floors;
  std::vector<Bounds> ranges;
  double looseness = 0;

  std::span<const double> model(std::size_t value) const {
    const std::size_t size = models.size() / ranges.size();
    return std::span(models).subspan(value * size, size);
  }
};

/// What a linear program misses of a model.
double curvature(std::span<const double> model, int dimension, double floor) {
  double sum = model.back() - floor;
  for (std::size_t m = 1 + dimension; m + 1 < model.size(); ++m) sum += std::abs(model[m]);
  return sum;
}

class Predictor {
 public:
  Predictor(const Forecast& forecast, std::optional<Method> method, Engine& engine)
      : forecast_(forecast),
        system_(forecast.problem.system),
        prior_(system_.inputs.begin(), system_.inputs.begin() + system_.searched),
        count_(forecast.columns.size() * forecast.times.size()),
        engine_(engine),
        portfolio_(system_, method, engine) {}

  Prediction run(std::span<const Box> within, const PredictionBudget& budget) && {
    std::vector<Piece> fresh(within.size());
    for (std::size_t i = 0; i < within.size(); ++i) {
      fresh[i].cell.box = within[i];
      fresh[i].cell.tolerance = Portfolio::kFirstTolerance / 16;
    }
    if (!examine(fresh, 0)) return {std::vector(count_, kUnbounded), Ending::kInterrupted};
    std::int64_t for_reach = kReachingIntegrations, for_tightness = budget.integrations;
    const auto measurements = static_cast<double>(system_.observations.size() - count_);
    const double work_per_piece = 4 * static_cast<double>(count_) * measurements * std::pow(system_.searched, 2) + 1;
    const auto most_pieces =
        static_cast<std::int64_t>(kProgramWork * static_cast<double>(for_tightness) / work_per_piece);
    while (std::chrono::steady_clock::now() < budget.deadline) {
      std::size_t replaced = 0;
      for (Piece& piece : pieces_) piece.looseness = piece.cell.evidence.unknown > 0 ? 1 : 0;
      fresh = split_loosest(for_reach, kReachingIntegrations, replaced);
      if (fresh.empty()) {
        rate_pieces();
        fresh = split_loosest(for_tightness, most_pieces, replaced);
      }
      if (fresh.empty() || !examine(fresh, replaced)) break;
    }
    return bands();
  }

 private:
  /// Puts them in the place of the last `replaced` pieces. False if it was interrupted.
  bool examine(std::vector<Piece>& fresh, std::size_t replaced) {
    std::vector<Cell*> cells;
    cells.reserve(fresh.size());
    for (Piece& piece : fresh) cells.push_back(&piece.cell);
    if (!portfolio_.examine(cells, false, [](Cell&) {})) return false;
    engine_.pool().for_each(static_cast<int>(fresh.size()), [&](int i) {
      if (fresh[i].cell.evidence.kind == Evidence::Kind::kOpen) read(fresh[i]);
    });
    pieces_.resize(pieces_.size() - replaced);
    for (Piece& piece : fresh) {
      if (piece.cell.evidence.kind == Evidence::Kind::kOpen) pieces_.push_back(std::move(piece));
    }
    return true;
  }

  void read(Piece& piece) const {
    Evidence& evidence = piece.cell.evidence;
    const std::size_t size = evidence.tables->size() + 1;
    piece.models.resize(count_ * size);
    piece.floors.resize(count_);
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
      piece.floors[value] = evidence.open[j].floor;
      piece.ranges[value] = model_range(model);
    }
    evidence.open = std::move(measured);
    evidence.models = std::move(models);

    Contractor contractor(piece.cell, system_);
    piece.feasible = piece.cell.box;
    for (int e = 0; e < 2 * system_.searched && evidence.kind == Evidence::Kind::kOpen; ++e) {
      const BoxEnd end = BoxEnd::number(e);
      Bounds& side = piece.feasible[end.axis];
      (end.direction > 0 ? side.hi : side.lo) =
          end.direction * std::min(contractor.extent(end), end.of(piece.feasible));
      if (side.lo > side.hi) evidence.kind = Evidence::Kind::kOutside;
    }
  }

  void rate_pieces() {
    std::vector<Bounds> hull(count_, {kInfinity, -kInfinity});
    for (const Piece& piece : pieces_) {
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
    engine_.pool().for_each(static_cast<int>(pieces_.size()), [&](int p) {
      Piece& piece = pieces_[p];
      piece.looseness = looseness_of_measurements(piece.cell);
      // Linear programs say little where any of several measurements may be broken, so there the whole range counts.
      const Evidence& evidence = piece.cell.evidence;
      const bool lax = evidence.spare > 0 && std::ssize(evidence.open) > evidence.spare;
      for (std::size_t i = 0; i < count_; ++i) {
        if (std::isinf(width(piece.ranges[i]))) continue;
        const std::span<const double> model = piece.model(i);
        const double missed = std::max(curvature(model, system_.searched, piece.floors[i]),
                                       lax ? (width(piece.ranges[i]) - 2 * piece.floors[i]) / 4 : 0);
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
      worst = std::max(worst, curvature(modelled.model(j), system_.searched, modelled.open[j].floor) / (scale + kTiny));
    }
    return std::min(worst, 1e6);
  }

  /// The parts of the last `replaced` pieces, once they are sorted. It takes their number from `left`.
  std::vector<Piece> split_loosest(std::int64_t& left, std::int64_t most_pieces, std::size_t& replaced) {
    std::ranges::stable_sort(pieces_, {}, &Piece::looseness);
    std::vector<Piece> fresh;
    const std::size_t bytes = system_.observations.size() * sizeof(double) *
                              (pieces_.empty() ? 1 : pieces_[0].cell.evidence.tables->size() + 4);
    const std::int64_t room = std::min(most_pieces, static_cast<std::int64_t>(kMostPieceBytes / bytes));
    const std::int64_t most = std::min<std::int64_t>(left, room - std::ssize(pieces_));
    const int halvings = pieces_.size() < 4 ? 2 : 1;  // so that few pieces still fill the lanes
    for (; replaced < pieces_.size() && std::ssize(fresh) + (1 << halvings) <= most; ++replaced) {
      const Piece& piece = pieces_[pieces_.size() - 1 - replaced];
      if (piece.looseness <= kSharpness) break;
      Cell shrunk;
      shrunk.box = piece.cell.box;
      shrunk.evidence.influence = piece.cell.evidence.influence;
      std::vector<int> allowed;
      for (std::size_t v = 0; v < prior_.size(); ++v) {
        if (halvings_left(piece.feasible[v], prior_[v]) > 0) shrunk.box[v] = piece.feasible[v];
        shrunk.evidence.influence[v] *= width(shrunk.box[v]) / width(piece.cell.box[v]);
        allowed.push_back(halvings_left(shrunk.box[v], prior_[v]));
      }
      std::vector<Box> boxes{shrunk.box};
      for (const int axis : choose_cuts(shrunk, prior_, allowed, halvings)) {
        for (std::size_t i = 0, before = boxes.size(); i < before; ++i) {
          boxes.push_back(boxes[i]);
          boxes[i][axis].hi = boxes.back()[axis].lo = middle(boxes[i][axis]);
        }
      }
      for (Box& box : boxes) {
        Cell& cell = fresh.emplace_back().cell;
        cell.box = std::move(box);
        cell.tolerance = std::max(piece.cell.next_tolerance(), 1e-14);
      }
    }
    left -= std::ssize(fresh);
    return fresh;
  }

  // Each end is the greatest over the pieces, so it does not matter which of them are skipped as lying within it.
  Prediction bands() {
    if (pieces_.empty()) return {};
    std::vector<std::atomic<double>> furthest(2 * count_);
    for (std::atomic<double>& end : furthest) end = -kInfinity;
    engine_.pool().for_each(static_cast<int>(pieces_.size()), [&](int p) {
      const Piece& piece = pieces_[p];
      Contractor contractor(piece.cell, system_);
      for (std::size_t e = 0; e < furthest.size(); ++e) {
        double known = furthest[e], reach = e % 2 == 0 ? -piece.ranges[e / 2].lo : piece.ranges[e / 2].hi;
        if (reach > known && reach < kInfinity && !engine_.interrupted())
          reach = std::min(reach, contractor.extent(piece.model(e / 2), e % 2 == 0 ? -1 : 1));
        while (reach > known && !furthest[e].compare_exchange_weak(known, reach)) {
        }
      }
    });
    Prediction prediction;
    for (std::size_t i = 0; i < count_; ++i) {
      prediction.values.push_back({-furthest[2 * i], furthest[2 * i + 1]});
      if (prediction.values[i].lo > prediction.values[i].hi) return {};
    }
    for (const Piece& piece : pieces_) {
      const Ending ending = piece.cell.evidence.ending;
      if (piece.cell.evidence.unknown > 0) prediction.cause = ending == Ending::kComplete ? Ending::kSingular : ending;
    }
    return prediction;
  }

  const Forecast& forecast_;
  const System& system_;
  Box prior_;
  std::size_t count_;
  Engine& engine_;
  Portfolio portfolio_;
  std::vector<Piece> pieces_;
};

}  // namespace

Prediction predict(const Forecast& forecast, std::span<const Box> within, std::optional<Method> method, Engine& engine,
                   const PredictionBudget& budget) {
  const RoundToNearest mode;
  return Predictor(forecast, method, engine).run(within, budget);
}

}  // namespace pavior
