// Bands that hold an output for every vector that fits.
#pragma once

#include <chrono>

#include "server/search/search.h"

namespace pavior {

struct PredictionBudget {
  std::int64_t integrations;
  std::chrono::steady_clock::time_point deadline = std::chrono::steady_clock::time_point::max();
};

struct Prediction {
  std::vector<Bounds> values;        ///< row by row; none if nothing fits; infinite where no bound is proved
  Ending cause = Ending::kComplete;  ///< of those
};

/// Over the fitting vectors within some boxes of the searched parameters. The budget only limits the tightness.
Prediction predict(const Forecast& forecast, std::span<const Box> within, std::optional<Method> method, Engine& engine,
                   const PredictionBudget& budget);

}  // namespace pavior
