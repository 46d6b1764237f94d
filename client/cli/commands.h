// The commands that call a server. Each returns the exit status.
#pragma once

#include <optional>
#include <vector>

#include "client/cli/cli.h"

namespace pavior {

struct CommonArguments {
  std::string job, server, method = "auto", backend = "auto";
  int threads = 0;
};

struct SolveArguments {
  std::string out;
  bool json = false;
  std::optional<double> gap, hull_tolerance, epsilon, time_limit;
  std::optional<std::int64_t> outliers, max_boxes;
};

struct TableArguments {
  std::string until, every;
  std::vector<std::string> at;
  int pieces = 0;
};

struct VerifyArguments {
  std::string folder;
  int samples = 64;
};

int verify_command(const CommonArguments& common, const VerifyArguments& arguments, const Hosting& hosting);
int solve_command(const CommonArguments& common, const SolveArguments& arguments, const Hosting& hosting);
int enclose_command(const CommonArguments& common, const TableArguments& arguments, const Hosting& hosting);
int simulate_command(const CommonArguments& common, const TableArguments& arguments, const Hosting& hosting);

/// Serves until SIGINT or SIGTERM.
int serve_command(const std::string& address, bool insecure, const Hosting& hosting);

}  // namespace pavior
