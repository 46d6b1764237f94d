// How a batch is cut into tasks.
#pragma once

#include <algorithm>
#include <cmath>

#include "kernels/batch.h"
#include "server/engine/device_rule.h"

namespace pavior {

/// The size of the next task, when so many of a batch's boxes are `left`. A task costs the broker and the server about
/// 1 ms. So the first ones are long, and ever shorter ones let the workers end together.
inline int boxes_of_task(Work batch, int left, int workers) {
  constexpr double kShortWork = 1e8, kLongWork = 1.5e9;  // some 20 and 300 ms of a core
  constexpr double kTasksOfWorker = 2;
  const double shares = kTasksOfWorker * std::max(workers, 1), of_box = std::max(batch.of_box, 1.0);
  const double fewest = std::min(kShortWork / of_box, batch.boxes / shares);
  // An autoscaler goes by the number of tasks, so they stay short until there is a worker.
  const double boxes = std::max(fewest, workers > 0 ? std::min(left / shares, kLongWork / of_box) : 0);
  return kWidestLanes * std::max(1, static_cast<int>(std::ceil(boxes / kWidestLanes)));
}

}  // namespace pavior
