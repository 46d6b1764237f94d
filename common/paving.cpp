#include "common/paving.h"

#include <mpfr.h>

#include <algorithm>
#include <bit>

#include "pavior/v1/pavior.pb.h"

#include "common/mpfr_cache.h"

namespace pavior {

Paving::Paving(const v1::Accepted& job)
    : axes_(job.axes().begin(), job.axes().end()),
      logarithmic_(job.logarithmic().begin(), job.logarithmic().end()),
      powers_(4096, {0, 1}) {
  if (job.tree_version() != tree::kVersion)
    throw std::runtime_error("the server encodes pavings in a newer way: update this program");
  for (const v1::Interval& side : job.prior()) prior_.push_back({side.lo(), side.hi()});
  for (const v1::Interval& side : job.root()) root_.push_back({side.lo(), side.hi()});
  const auto is_out_of_range = [&](int axis) { return axis < 0 || axis >= job.prior_size(); };
  if (root_.size() != axes_.size() || logarithmic_.size() != axes_.size() ||
      std::ranges::any_of(axes_, is_out_of_range))
    throw std::runtime_error("the description of the paving is damaged");
  box_ = prior_;
}

// Correct rounding makes it monotone, and the same on every machine.
double Paving::power_of_ten(std::size_t axis, double u) {
  auto& [known, power] = powers_[std::bit_cast<std::uint64_t>(u) * 0x9e3779b97f4a7c15 >> 52];
  if (known != u) {
    free_mpfr_cache_at_thread_exit();
    MPFR_DECL_INIT(value, 53);
    mpfr_set_d(value, u, MPFR_RNDN);
    mpfr_exp10(value, value, MPFR_RNDN);
    known = u;
    power = mpfr_get_d(value, MPFR_RNDN);
  }
  return std::clamp(power, prior_[axes_[axis]].lo, prior_[axes_[axis]].hi);
}

}  // namespace pavior
