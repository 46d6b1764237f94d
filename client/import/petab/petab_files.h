// Reads the YAML file of a PEtab problem, and the tables that it names.
#pragma once

#include <filesystem>
#include <map>

#include "client/import/numbers.h"
#include "common/input_error.h"

namespace pavior::importer {

struct PetabCell {
  std::string column, text;
  Place place;

  /// Empty or NaN.
  bool is_missing() const;
  /// -1 for -inf, 1 for inf, else 0.
  int infinity() const;
  /// Throws unless it is a finite number.
  Exact number() const;
  /// Throws unless it is one.
  const std::string& identifier() const;
  /// What semicolons separate.
  std::vector<PetabCell> parts() const;
};

struct PetabRow {
  Place place;
  std::vector<PetabCell> cells;

  /// A missing cell if there is no such column.
  PetabCell operator[](const std::string& column) const;
};

using PetabTable = std::vector<PetabRow>;

struct PetabFiles {
  int version = 1;
  std::filesystem::path model;
  Place model_named_at;
  PetabTable parameters, conditions, experiments, observables, measurements, mappings;
  std::vector<std::string> warnings;
};

/// Throws `InputError`.
PetabFiles read_petab_files(const std::filesystem::path& path);

}  // namespace pavior::importer
