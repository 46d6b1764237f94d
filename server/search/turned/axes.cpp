#include "server/search/turned/axes.h"

#include <cmath>
#include <numeric>

#include "server/paving/box.h"

namespace pavior {
namespace {

double dot_of(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Gauss-Jordan elimination, which applies each step to `other` too. Returns the size of the determinant.
double eliminate(std::vector<double> matrix, std::vector<double>& other, int d) {
  double determinant = 1;
  for (int k = 0; k < d && determinant > 0; ++k) {
    int best = k;
    for (int i = k + 1; i < d; ++i) best = std::abs(matrix[i * d + k]) > std::abs(matrix[best * d + k]) ? i : best;
    const double pivot = matrix[best * d + k];
    determinant *= std::abs(pivot);
    for (std::vector<double>* m : {&other, &matrix}) {
      for (int j = 0; j < d; ++j) (*m)[k * d + j] = std::exchange((*m)[best * d + j], (*m)[k * d + j]) / pivot;
    }
    for (int i = 0; i < d; ++i) {
      const double factor = i == k ? 0 : matrix[i * d + k];
      for (int j = 0; j < d; ++j) {
        matrix[i * d + j] -= factor * matrix[k * d + j];
        other[i * d + j] -= factor * other[k * d + j];
      }
    }
  }
  return determinant;
}

}  // namespace

Axes same_axes(int d) {
  std::vector<double> identity(static_cast<std::size_t>(d) * d);
  for (int v = 0; v < d; ++v) identity[v * d + v] = 1;
  return {identity, identity, Box(d, {-1, 1})};
}

// Gram-Schmidt, with the longest remaining candidate next.
std::optional<Axes> most_telling_axes(std::span<const double> candidates, int d) {
  const std::size_t size = d, count = candidates.size() / size;
  std::vector<double> rest(candidates.begin(), candidates.end());
  const auto row = [&](std::size_t j) { return std::span(rest).subspan(j * size, size); };
  Axes axes = same_axes(d);
  for (int k = 0; k < d; ++k) {
    std::size_t best = 0;
    double longest = 0;
    for (std::size_t j = 0; j < count; ++j) {
      if (const double length = dot_of(row(j), row(j)); length > longest) best = j, longest = length;
    }
    std::ranges::copy(candidates.subspan(best * size, size), &axes.rows[k * size]);
    const std::vector<double> taken(row(best).begin(), row(best).end());
    for (std::size_t j = 0; j < count; ++j) {
      const double along = dot_of(row(j), taken) / longest;
      for (int v = 0; v < d; ++v) row(j)[v] -= along * taken[v];
    }
  }
  const double determinant = eliminate(axes.rows, axes.inverse, d);
  const bool usable = std::ranges::all_of(axes.inverse, [](double entry) { return std::abs(entry) < 0x1p20; });
  return usable && determinant > 0 ? std::optional(std::move(axes)) : std::nullopt;
}

double volume_within(const Axes& axes) {
  std::vector<double> unused(axes.rows.size());
  double volume = 1 / eliminate(axes.rows, unused, static_cast<int>(axes.ranges.size()));
  for (const Bounds range : axes.ranges) volume *= width(range) / 2;
  return volume;
}

}  // namespace pavior
