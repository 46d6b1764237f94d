// Reads SBML of levels 2 and 3.
#pragma once

#include <filesystem>

#include "client/import/sbml/sbml_model.h"

namespace pavior::importer {

/// Function definitions are written out where they are called. Throws `InputError`.
SbmlModel read_sbml(const std::filesystem::path& path, const Place& named_at);

}  // namespace pavior::importer
