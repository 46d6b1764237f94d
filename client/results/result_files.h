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

/// The edges of the prior that the outer paving reaches, named like the columns of paving.csv.
std::vector<std::string> touched_edges(const Result& result);

/// What bounds each end of a parameter, the lower first: "data" if the outer paving stays clear of the prior's end,
/// "prior" if an inner box reaches it, and otherwise "undecided". The paving must have a box.
std::array<std::string_view, 2> bounded_by(const Result& result, int parameter);

/// A decimal, or a quotient of two, roughly.
double rough_value(const std::string& text);

std::string summary_json(const Result& result);
/// As one line.
std::string snapshot_json(const v1::Accepted& job, const v1::Snapshot& snapshot);

/// Creates the folder, and throws `InputError` unless files can be written in it.
void prepare_folder(const std::filesystem::path& folder);

/// An earlier result is replaced only once both files are complete. Its report goes with it.
void write_result(const Result& result, const std::filesystem::path& folder);
void write_report(std::string_view html, const std::filesystem::path& folder);

}  // namespace pavior
