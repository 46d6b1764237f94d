// Writes a result folder.
#pragma once

#include <filesystem>

#include "pavior/v1/pavior.pb.h"

namespace pavior {

constexpr int kResultFormatVersion = 1;  ///< of the folder: summary.json and paving.csv

struct Result {
  v1::Accepted job;
  std::string tree;
  v1::Summary summary;
};

std::string lower_case(std::string text);
/// The edges of the prior that the outer paving reaches, named like the columns of paving.csv.
std::vector<std::string> touched_edges(const Result& result);

std::string summary_json(const Result& result);

/// Creates the folder, and throws `InputError` unless files can be written in it.
void prepare_folder(const std::filesystem::path& folder);

/// An earlier result is replaced only once both files are complete.
void write_result(const Result& result, const std::filesystem::path& folder);

}  // namespace pavior
