#include "server/search/squares/squared_models.h"

#include <cmath>

#include "kernels/tape/monomials.h"

namespace pavior {
namespace {

/// Adds the weighted sum of the squares of the residuals' polynomials.
void add_squares(const ResidualModels& models, std::span<const double> slopes, std::span<double> to) {
  const int size = models.size(), d = models.variables();
  std::vector<double> products(size * (size + 1) / 2);
  for (std::size_t j = 0; j < models.rows().size(); ++j) {
    const int group = models.rows()[j].group;
    const double* c = models.polynomial(j).data();
    double* entry = products.data();
    for (int a = 0; a < size && group >= 0; entry += ++a) {
      const double factor = slopes[group] * c[a];
      for (int b = 0; b <= a; ++b) entry[b] += factor * c[b];
    }
  }
  const double* product = products.data();
  int powers[kMostSearched];
  for (int a = 0; a < size; ++a) {
    for (int b = 0; b <= a; ++b) {
      for (int v = 0; v < d; ++v) powers[v] = models.cell().tables->powers(a)[v] + models.cell().tables->powers(b)[v];
      to[monomial_index(powers, d)] += (a == b ? 1 : 2) * *product++;
    }
  }
}

}  // namespace

// The weighted residuals are within e of the polynomials', in the Euclidean norm. So their squares add up to more than
// L where the polynomials' exceed L + 2 e sqrt(L) + e^2, and to at most L' <= L where those are that much below L'.
SquaredModels squared_models(const Cell& cell, const QuadraticRelaxation& relaxation, const FitLevel& level,
                             const OwnedShiftTables& tables) {
  const ResidualModels& models = relaxation.models();
  const Secant& secant = relaxation.secant();
  SquaredModels squared;
  Evidence& evidence = squared.cell.evidence;
  evidence.tables = &tables;
  const auto add = [&](const Observation& observation, double irreducible) {
    evidence.open.push_back({static_cast<int>(evidence.open.size()), irreducible});
    squared.system.observations.push_back(observation);
    evidence.models.resize(evidence.models.size() + tables.size() + 1);
    return std::span(evidence.models).last(tables.size() + 1);
  };
  if (relaxation.least() == kInfinity) {
    add({0, {1, 2}, {1, 2}}, 0);
    return squared;
  }

  double remainders = 0, lasting_squares = 0, sizes = 0;
  for (std::size_t j = 0; j < models.rows().size(); ++j) {
    const ResidualModels::Row& row = models.rows()[j];
    const double irreducible = cell.evidence.open[row.open].irreducible;
    if (row.group < 0) {
      const std::span<double> model = add(models.observation(row), irreducible);
      std::ranges::copy(models.polynomial(j), model.begin());
      model.back() = row.remainder;
      continue;
    }
    const double square = secant.slopes[row.group] * row.remainder * row.remainder;
    const double lasting = irreducible / (models.cell().model(row.open).back() + kTiny);
    remainders += square;
    lasting_squares += square * lasting * lasting;
    sizes += secant.slopes[row.group] * row.size * row.size;
  }
  const double operations = static_cast<double>(models.rows().size()) + models.size() + 8;
  const double bound = level.threshold - secant.offset;
  const double e = rounded_above(std::sqrt(rounded_above(remainders, operations)), 1);
  const double rounding = (operations * sizes + 4 * std::abs(level.threshold) + 4 * std::abs(secant.offset)) * kUlp;
  const double slack =
      rounded_above(e * (2 * std::sqrt(std::abs(bound) + rounding) + e) + secant.gap + rounding, operations);
  const bool usable = slack < kInfinity && std::abs(bound) < kInfinity;
  evidence.unknown = cell.evidence.unknown + (models.is_whole() && usable ? 0 : 1);
  if (!usable) return squared;
  const std::span<double> model =
      add({0, {-kInfinity, bound}, {-kInfinity, bound}}, slack * std::sqrt(lasting_squares) / e);
  add_squares(models, secant.slopes, model);
  model.back() = slack;
  return squared;
}

}  // namespace pavior
