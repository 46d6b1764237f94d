#include "client/cli/cli.h"

#include <CLI/CLI.hpp>

#include "client/cli/commands.h"
#include "client/cli/diagnostics.h"

namespace pavior {
namespace {

constexpr const char* kExamples = R"(Examples:
  pavior solve examples/logistic/job.toml --out result
  pavior verify examples/logistic/job.toml result
  pavior enclose examples/logistic/job.toml --until 10 --every 1
  pavior simulate examples/logistic/job.toml --at r=0.8,K=100 --until 10 --every 1

Exit status: 0 the goal is met or the set is proved empty, 2 bad input, 3 a valid result short of the goal,
1 anything else.)";

CLI::App* add_command(CLI::App& app, const char* name, const char* purpose, CommonArguments& common) {
  CLI::App* command = app.add_subcommand(name, purpose);
  command->add_option("job", common.job, "The job file")->required()->type_name("JOB.toml");
  command->add_option("--server", common.server, "Use this server instead of one inside this process")
      ->type_name("ADDRESS");
  return command;
}

void add_engine_options(CLI::App& command, CommonArguments& common) {
  command.add_option("--method", common.method, "How to integrate")
      ->check(CLI::IsMember({"auto", "polynomial", "bracket", "taylor"}));
  command.add_option("--backend", common.backend, "Where to integrate")
      ->check(CLI::IsMember({"auto", "scalar", "avx2", "avx512", "cuda"}));
  command.add_option("--threads", common.threads, "Default: all cores")->check(CLI::Range(1, 1024));
}

void add_solve_options(CLI::App& command, SolveArguments& solve) {
  command.add_option("--out", solve.out, "Write paving.csv and summary.json to this folder")->type_name("DIR");
  command.add_flag("--json", solve.json, "Print summary.json instead of the summary");
  command.add_option("--gap", solve.gap, "Goal: boundary volume over outer volume");
  command.add_option("--hull-tolerance", solve.hull_tolerance,
                     "Goal: each range's ends within this share of its width");
  command.add_option("--epsilon", solve.epsilon, "Goal: no boundary box's side above this share of the prior's");
  command.add_option("--outliers", solve.outliers, "How many measurements may break their bound");
  command.add_option("--time-limit", solve.time_limit, "Seconds after which to return the paving so far");
  command.add_option("--max-boxes", solve.max_boxes, "The most boxes that the paving may have");
}

}  // namespace

int run_cli(int argc, const char* const* argv, const Hosting& hosting) {
  CLI::App app("Finds every parameter vector with which a differential-equation model fits bounded-error measurements.",
               "pavior");
  app.footer(kExamples);
  app.set_version_flag("--version", "pavior " PAVIOR_VERSION);
  app.require_subcommand(1);
  app.fallthrough();
  std::string log_level;
  app.add_option("--log-level", log_level, "Of the server; default: info for serve, else warning")
      ->check(CLI::IsMember({"debug", "info", "warning", "error", "off"}));

  CommonArguments common;
  SolveArguments solve_arguments;
  CLI::App* solve = add_command(app, "solve", "Pave the set of parameters that fit the data", common);
  add_solve_options(*solve, solve_arguments);
  add_engine_options(*solve, common);

  VerifyArguments verify_arguments;
  CLI::App* verify = add_command(app, "verify", "Look for a fault in a result of this job", common);
  verify->add_option("result", verify_arguments.folder, "The result folder")->required()->type_name("RESULT_DIR");
  verify
      ->add_option("--samples", verify_arguments.samples,
                   "Inner boxes to prove again; it tries 32 times as many points")
      ->capture_default_str()
      ->check(CLI::Range(1, 6000));
  add_engine_options(*verify, common);

  TableArguments table;
  CLI::App* enclose = add_command(app, "enclose", "Print guaranteed bounds on all solutions over the prior", common);
  enclose->add_option("--until", table.until, "The last time")->required()->type_name("T");
  enclose->add_option("--every", table.every, "The time between rows; default: only the first and the last")
      ->type_name("DT");
  enclose->add_option("--pieces", table.pieces, "The most parts into which to cut the box; default 1024")
      ->check(CLI::Range(1, 1 << 20));
  add_engine_options(*enclose, common);

  CLI::App* simulate = add_command(app, "simulate", "Print one solution as a table", common);
  simulate->add_option("--at", table.at, "The parameters' values")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("NAME=VALUE,...");
  simulate->add_option("--until", table.until, "The last time")->required()->type_name("T");
  simulate->add_option("--every", table.every, "The time between rows")->required()->type_name("DT");

  std::string address = "127.0.0.1:50051";
  bool insecure = false;
  CLI::App* serve = app.add_subcommand("serve", "Run the gRPC server");
  serve->add_option("--listen", address, "Port 0 picks a free one")->capture_default_str()->type_name("ADDRESS");
  serve->add_flag("--insecure", insecure,
                  "Allow an address other than loopback, although callers are not authenticated");

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadInput;
  }
  hosting.configure_logging(!log_level.empty() ? log_level : *serve ? "info" : "warning");
  return with_diagnostics([&] {
    if (*solve) return solve_command(common, solve_arguments, hosting);
    if (*verify) return verify_command(common, verify_arguments, hosting);
    if (*enclose) return enclose_command(common, table, hosting);
    if (*simulate) return simulate_command(common, table, hosting);
    return serve_command(address, insecure, hosting);
  });
}

}  // namespace pavior
