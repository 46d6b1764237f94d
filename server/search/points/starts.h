// Places to start a descent from.
#pragma once

#include "server/search/points/local_search.h"

namespace pavior {

/// The guess, with the middle of each side that has none.
std::vector<double> first_start(const Landscape& landscape);

/// Point `index` of a fixed sequence that fills a box evenly. On a plain side that spans decades, such as [0, 1], some
/// of the points spread over the decades instead.
std::vector<double> start_within(const Box& box, const std::vector<bool>& logarithmic, std::int64_t index);

}  // namespace pavior
