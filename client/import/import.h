// Turns an SBML model or a PEtab problem into a job.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace pavior {

struct ImportedJob {
  std::map<std::string, std::string> files;  ///< by name: job.toml, and its tables if there are measurements
  std::vector<std::string> warnings;
};

/// Throws `InputError` for what cannot be carried over.
ImportedJob import_job(const std::filesystem::path& path);

}  // namespace pavior
