// The commands. Each returns the exit status.
#pragma once

#include <optional>
#include <vector>

#include "client/cli/cli.h"

namespace pavior {

struct CommonArguments {
  std::string job, server, method = "auto", backend = "auto";
  int threads = 0;
  std::string token_file, tls_ca, tls_cert, tls_key;
  bool tls = false, insecure = false;
};

struct SolveArguments {
  std::string out, error_factor;
  bool json = false, no_report = false, progress = false, statistics = false;
  double snapshots = 0;
  std::optional<double> gap, hull_tolerance, epsilon, time_limit;
  std::optional<std::int64_t> outliers, max_boxes;
};

struct TableArguments {
  std::string until, every, experiment;
  std::vector<std::string> at, outputs;
  int pieces = 0;
  std::optional<double> time_limit;
  bool progress = false;
};

struct VerifyArguments {
  std::string folder;
  int samples = 64;
};

int verify_command(const CommonArguments& common, const VerifyArguments& arguments, const Hosting& hosting);
int solve_command(const CommonArguments& common, const SolveArguments& arguments, const Hosting& hosting);
int fit_command(const CommonArguments& common, const SolveArguments& arguments, double tolerance,
                const Hosting& hosting);
int enclose_command(const CommonArguments& common, const TableArguments& arguments, const Hosting& hosting);
int simulate_command(const CommonArguments& common, const TableArguments& arguments, const Hosting& hosting);
int residuals_command(const CommonArguments& common, const TableArguments& arguments, const Hosting& hosting);

int predict_command(const CommonArguments& common, const SolveArguments& overrides, const TableArguments& arguments,
                    const Hosting& hosting);
int tightest_command(const CommonArguments& common, const SolveArguments& arguments, double tolerance,
                     const Hosting& hosting);
int check_command(const CommonArguments& common, const Hosting& hosting);
int init_command(const std::string& table, const std::string& job);
int import_command(const std::string& source, const std::string& folder, const Hosting& hosting);

struct JobArguments {
  std::string id, key;
  double retry = 300;
};

/// With an id it refines that job.
int submit_command(const CommonArguments& common, const SolveArguments& goals, const JobArguments& job);
int watch_command(const CommonArguments& common, const SolveArguments& arguments, const JobArguments& job);
/// `verb` is "get", "list", "cancel" or "delete".
int manage_command(const std::string& verb, const CommonArguments& common, const JobArguments& job, bool json);

/// Where the options hold secrets, these name their files.
struct ServeArguments {
  ServerOptions server{"127.0.0.1:50051"};
  std::string nats_token_file;
};

/// These run until SIGINT or SIGTERM.
int serve_command(const CommonArguments& common, ServeArguments arguments, const Hosting& hosting);
int worker_command(const CommonArguments& common, const ServeArguments& arguments, const Hosting& hosting);

}  // namespace pavior
