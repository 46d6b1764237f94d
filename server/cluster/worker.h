// Integrates the tasks of a cluster.
#pragma once

#include <functional>

#include "common/server_options.h"

namespace pavior {

/// Runs until `stop` says so, which it asks a few times a second. Throws `std::runtime_error`, also if the server has
/// another numerical version.
void run_worker(const WorkerOptions& options, const std::function<bool()>& stop);

}  // namespace pavior
