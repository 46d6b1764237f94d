// A commented job to start from.
#pragma once

#include <filesystem>
#include <vector>

namespace pavior {

struct StarterJob {
  std::string text;
  std::vector<std::string> guesses, warnings;  ///< sentences
};

/// A job in `folder` that fits a relaxation to one measured column of the table. Throws `InputError`.
StarterJob starter_job(const std::filesystem::path& table, const std::filesystem::path& folder);

}  // namespace pavior
