// The keys of summary.json for noise and derived values.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "client/results/result_files.h"

namespace pavior {

void add_inference_json(const Result& result, nlohmann::ordered_json& to);

/// What `pavior fit` prints of a summary.
std::string fit_json(const Result& result);

}  // namespace pavior
