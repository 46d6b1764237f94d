// The quantiles that set a likelihood's threshold. They are good to about nine digits, with the same bits everywhere.
#pragma once

#include <cstdint>

namespace pavior {

double chi_square_quantile(double probability, int degrees);

/// Of Fisher's F with these degrees above and below.
double f_quantile(double probability, int above, std::int64_t below);

}  // namespace pavior
