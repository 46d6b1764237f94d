// How a batch is cut into tasks.
#pragma once

#include <algorithm>
#include <cmath>

#include "kernels/batch.h"
#include "server/engine/device_rule.h"

namespace pavior {

/// A task costs the broker and the server about 1 ms. So tasks are long, unless workers would then be left without.
inline int boxes_of_task(Work batch, int workers) {
  constexpr double kUsualWork = 1.5e8;  // some 30 ms of a core
  constexpr double kTasksOfWorker = 2;  // which evens their loads out
  const double tasks = std::max(batch.total() / kUsualWork, kTasksOfWorker * std::max(workers, 1));
  return kWidestLanes * std::max(1, static_cast<int>(std::ceil(batch.boxes / tasks / kWidestLanes)));
}

}  // namespace pavior
