// Names the measurements that are at fault. Each answer is proved, and lists observations of the system.
#pragma once

#include "server/analysis/feasibility.h"

namespace pavior {

/// Of a system whose set is empty: observations whose own set is empty too. Given the effort, none of them can be
/// spared.
std::vector<int> find_conflict(const System& system, Engine& engine, const Effort& effort);

/// Observations that every fitting vector breaks. Only those that the centre of `sample` does not meet are tried.
std::vector<int> find_always_broken(const System& system, const Box& sample, Engine& engine, const Effort& effort);

}  // namespace pavior
