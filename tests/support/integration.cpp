#include "tests/support/integration.h"

#include "kernels/tape/monomials.h"
#include "server/search/bound/settings.h"

namespace pavior::test {

namespace {

std::vector<TurnedBox> unturned(const std::vector<Box>& boxes) {
  std::vector<TurnedBox> all;
  all.reserve(boxes.size());
  for (const Box& box : boxes) all.push_back(TurnedBox::of(box));
  return all;
}

}  // namespace

Integration::Integration(const System& system, const Settings& settings, const std::vector<Box>& boxes,
                         double tolerance)
    : Integration(system, settings, unturned(boxes), tolerance) {}

Integration::Integration(const System& system, const Settings& settings, const std::vector<TurnedBox>& boxes,
                         double tolerance)
    : plan(system, settings), models_(boxes.size() * result_size(*plan) + 1), reports_(boxes.size()) {
  for (const auto& [box, chart] : boxes) {
    for (const Bounds side : box) boxes_.insert(boxes_.end(), {side.lo, side.hi});
    boxes_.push_back(tolerance);
    if (settings.turned) boxes_.insert(boxes_.end(), chart.begin(), chart.end());
  }
  batch = {&*plan, static_cast<int>(boxes.size()), boxes_.data(), models_.data(), reports_.data(), nullptr};
}

std::span<const double> Integration::model(int box, int observation) const {
  return std::span(models_).subspan(box * models_size(*plan) + observation * model_size(*plan), model_size(*plan));
}

Real Integration::polynomial_at(int box, int observation, std::span<const double> point) const {
  std::vector<Real> s;
  s.reserve(plan->searched);
  for (int v = 0; v < plan->searched; ++v) {
    const double* side = &boxes_[box * box_size(*plan) + 2 * static_cast<std::size_t>(v)];
    s.push_back(side[0] == side[1] ? Real(0) : (2 * Real(point[v]) - side[0] - side[1]) / (Real(side[1]) - side[0]));
  }
  return polynomial_in(box, observation, s);
}

Real Integration::polynomial_in(int box, int observation, std::span<const Real> s) const {
  std::vector<int> powers(plan->searched);
  Real sum = 0;
  for (int m = 0; m < plan->output_size; ++m) {
    Real term = model(box, observation)[m];
    monomial_powers(m, plan->searched, powers.data());
    for (int v = 0; v < plan->searched; ++v) {
      for (int k = 0; k < powers[v]; ++k) term = term * s[v];
    }
    sum = sum + term;
  }
  return sum;
}

TurnedBox turned_around(const Box& box, std::span<const double> point, std::span<const double> slopes,
                        std::span<const double> s) {
  TurnedBox turned{box, {}};
  for (std::size_t i = 0; i < box.size(); ++i) {
    const std::span<const double> row = slopes.subspan(i * box.size(), box.size());
    Real centre = point[i];
    for (std::size_t v = 0; v < box.size(); ++v) centre = centre - Real(row[v]) * s[v];
    turned.chart.insert(turned.chart.end(), {centre.rounded(), 2 * abs(centre - centre.rounded()).rounded()});
    turned.chart.insert(turned.chart.end(), row.begin(), row.end());
  }
  return turned;
}

Settings patient(const System& system, Method method) {
  Settings settings = first_settings(system, method);
  settings.give_up = false;
  return settings;
}

}  // namespace pavior::test
