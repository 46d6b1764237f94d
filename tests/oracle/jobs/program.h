// The command line: the only door by which the oracle meets the product.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace pavior::oracle {

struct Reply {
  int status;
  std::string output, errors;
};

/// Runs a command in this process, or in the program that the variable PAVIOR_PROGRAM names. What it prints passes
/// through files in `folder`.
Reply run_pavior(const std::vector<std::string>& arguments, const std::filesystem::path& folder);

}  // namespace pavior::oracle
