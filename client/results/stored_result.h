// Reads a result folder back.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/tree_reader.h"

namespace pavior {

struct StoredResult {
  // From paving.csv.
  std::vector<std::string> parameters;
  std::vector<tree::Side> sides;  ///< box by box
  std::vector<bool> inner;
  std::vector<int> lines;

  // From summary.json.
  std::vector<tree::Side> hull;  ///< empty if it is null
  std::int64_t inner_boxes = 0, boundary_boxes = 0;
  std::optional<std::int64_t> outliers;
  std::optional<double> threshold;  ///< with noise
  int numerical_version = 0;
  std::string method, backend, error_factor;

  std::size_t size() const { return inner.size(); }
  std::span<const tree::Side> box(std::size_t i) const {
    return std::span(sides).subspan(i * parameters.size(), parameters.size());
  }
};

/// Throws `InputError`.
StoredResult read_result(const std::filesystem::path& folder);

}  // namespace pavior
