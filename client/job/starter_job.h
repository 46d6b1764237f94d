// A commented job to start from.
#pragma once

#include <filesystem>

namespace pavior {

/// The text of a job in `folder` that fits a relaxation to the table's first measured column. Throws `InputError`.
std::string starter_job(const std::filesystem::path& table, const std::filesystem::path& folder);

}  // namespace pavior
