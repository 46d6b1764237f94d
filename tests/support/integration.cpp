#include "tests/support/integration.h"

#include "kernels/tape/monomials.h"
#include "server/search/bound/settings.h"

namespace pavior::test {

Integration::Integration(const System& system, const Settings& settings, const std::vector<Box>& boxes,
                         double tolerance)
    : plan(system, settings), models_(boxes.size() * models_size(*plan) + 1), reports_(boxes.size()) {
  for (const Box& box : boxes) {
    for (const Bounds side : box) boxes_.insert(boxes_.end(), {side.lo, side.hi});
    boxes_.push_back(tolerance);
  }
  batch = {&*plan, static_cast<int>(boxes.size()), boxes_.data(), models_.data(), reports_.data(), nullptr};
}

std::span<const double> Integration::model(int box, int observation) const {
  return std::span(models_).subspan(box * models_size(*plan) + observation * model_size(*plan), model_size(*plan));
}

Real Integration::polynomial_at(int box, int observation, std::span<const double> point) const {
  std::vector<int> powers(plan->searched);
  Real sum = 0;
  for (int m = 0; m < plan->output_size; ++m) {
    Real term = model(box, observation)[m];
    monomial_powers(m, plan->searched, powers.data());
    for (int v = 0; v < plan->searched; ++v) {
      const double* side = &boxes_[box * box_size(*plan) + 2 * static_cast<std::size_t>(v)];
      const Real s =
          side[0] == side[1] ? Real(0) : (2 * Real(point[v]) - side[0] - side[1]) / (Real(side[1]) - side[0]);
      for (int k = 0; k < powers[v]; ++k) term = term * s;
    }
    sum = sum + term;
  }
  return sum;
}

Settings patient(const System& system, Method method) {
  Settings settings = first_settings(system, method);
  settings.give_up = false;
  return settings;
}

}  // namespace pavior::test
