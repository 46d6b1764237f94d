// More vectors that are proved to fit, so that a picture shows the set's shape where its inner boxes do not.
#pragma once

#include <functional>

#include "client/results/result_files.h"

namespace pavior {

/// Whether most of the outer paving is undecided, as after a search for the ranges alone.
bool boxes_hide_the_shape(const v1::Summary& summary);

/// Says of each vector whether it is proved to fit; nothing if it has run out of time.
using ProveFits = std::function<std::vector<bool>(const std::vector<std::vector<double>>& vectors)>;

/// Adds to the summary's `fits`, by a seeded random walk from them and from the inner boxes.
void spread_fits(Result& result, const ProveFits& prove);

}  // namespace pavior
