#include "client/cli/cli.h"

#include <CLI/CLI.hpp>

#include "client/cli/commands.h"
#include "client/cli/diagnostics.h"

namespace pavior {
namespace {

constexpr const char* kExamples = R"(Examples:
  pavior init data.csv                  write job.toml to start from
  pavior import model.xml --out model   write model/job.toml from SBML or PEtab
  pavior check job.toml                 show what was understood
  pavior solve job.toml --out result    solve it, and write result/report.html
  pavior fit job.toml                   only the best fit, with a proof
  pavior predict job.toml --until 20    bands over everything that fits
  pavior tightest job.toml              if nothing fits: by how much
  pavior simulate job.toml --at r=0.8,K=100 --until 10 --every 1

Exit status: 0 the goal is met or the set is proved empty, 2 bad input, 3 a valid result short of the goal,
1 anything else.)";

void add_connection_options(CLI::App& command, CommonArguments& common, const char* server) {
  CLI::Option_group& group = *command.add_option_group("Connection");
  group.add_option("--server", common.server, server)->type_name("ADDRESS")->envname("PAVIOR_SERVER");
  group.add_option("--token-file", common.token_file, "Default: the token in PAVIOR_TOKEN")->type_name("FILE");
  group.add_flag("--tls", common.tls, "Use TLS, trusting the system's authorities");
  group.add_option("--tls-ca", common.tls_ca, "Use TLS, trusting this authority")->type_name("FILE");
  CLI::Option* key = group.add_option("--tls-key", common.tls_key, "The key of that certificate")->type_name("FILE");
  key->needs(
      group.add_option("--tls-cert", common.tls_cert, "Show this client certificate")->type_name("FILE")->needs(key));
  group.add_flag("--insecure", common.insecure, "Send the token without TLS");
}

CLI::App* add_command(CLI::App& app, const char* name, const char* purpose, CommonArguments& common) {
  CLI::App* command = app.add_subcommand(name, purpose);
  command->add_option("job", common.job, "The job file")->required()->type_name("JOB.toml");
  add_connection_options(*command, common, "Use this server instead of one inside this process");
  return command;
}

/// A command on the jobs that a server keeps. `subject` is its one argument, if it has one.
CLI::App* add_job_command(CLI::App& app, const char* name, const char* purpose, CommonArguments& common,
                          std::string* subject) {
  CLI::App* command = app.add_subcommand(name, purpose)->group("Jobs on a server");
  if (subject != nullptr)
    command->add_option("job", *subject)->required()->type_name(subject == &common.job ? "JOB.toml" : "ID");
  add_connection_options(*command, common, "Default: 127.0.0.1:50051");
  return command;
}

void add_broker_options(CLI::App& command, ServeArguments& arguments) {
  BrokerOptions& broker = arguments.server.broker;
  command.add_option("--nats", broker.url, "The cluster's broker: nats://HOST:PORT or tls://HOST:PORT")
      ->type_name("URL");
  command.add_option("--nats-token-file", arguments.nats_token_file, "Default: the token in PAVIOR_NATS_TOKEN")
      ->type_name("FILE");
  command.add_option("--nats-ca", broker.authority_file, "The authority of the broker's certificate")
      ->type_name("FILE");
  CLI::Option* key =
      command.add_option("--nats-key", broker.key_file, "The key of that certificate")->type_name("FILE");
  command.add_option("--nats-cert", broker.chain_file, "Show the broker this certificate")
      ->type_name("FILE")
      ->needs(key);
}

void add_serve_options(CLI::App& command, ServerOptions& server) {
  command.add_option("--listen", server.listen, "Port 0 picks a free one")->capture_default_str()->type_name("ADDRESS");
  command.add_option("--state", server.state, "Keep jobs, checkpoints and results in this folder")->type_name("DIR");
  CLI::Option* key =
      command.add_option("--tls-key", server.tls.key, "The key of the server's certificate")->type_name("FILE");
  CLI::Option* chain = command.add_option("--tls-cert", server.tls.chain, "Serve TLS with this certificate")
                           ->type_name("FILE")
                           ->needs(key);
  key->needs(chain);
  command.add_option("--client-ca", server.tls.authority, "Admit clients with a certificate from this authority")
      ->type_name("FILE")
      ->needs(chain);
  command.add_option("--tokens", server.tokens, "Admit these callers: a name and a token on each line")
      ->type_name("FILE");
  command.add_option("--metrics", server.metrics, "Serve /metrics for Prometheus here")->type_name("ADDRESS");
  command.add_option("--max-running", server.max_running, "Long jobs at once, and as many short ones")
      ->capture_default_str()
      ->check(CLI::Range(1, 256));
  command.add_option("--max-queued", server.max_queued, "Jobs that may wait")
      ->capture_default_str()
      ->check(CLI::PositiveNumber);
  command.add_option("--max-seconds", server.max_seconds, "Any job's time limit")
      ->capture_default_str()
      ->check(CLI::PositiveNumber);
  command.add_option("--short-seconds", server.short_seconds, "After which a job counts as long")
      ->capture_default_str()
      ->check(CLI::NonNegativeNumber);
  command.add_option("--max-state-mib", server.max_state_mib, "The size of the job store; default: the disk's")
      ->check(CLI::Range(1, 1 << 22));
}

void add_engine_options(CLI::App& command, CommonArguments& common) {
  command.add_option("--method", common.method, "How to integrate")
      ->check(CLI::IsMember({"auto", "polynomial", "bracket", "taylor", "stiff"}));
  command.add_option("--backend", common.backend, "Where to integrate")
      ->check(CLI::IsMember({"auto", "scalar", "avx2", "avx512", "cuda"}));
  command.add_option("--threads", common.threads, "Default: all cores")->check(CLI::Range(1, 1024));
}

void add_output_options(CLI::App& command, SolveArguments& solve) {
  command.add_option("--out", solve.out, "Write paving.csv, summary.json and report.html to this folder")
      ->type_name("DIR");
  command.add_flag("--no-report", solve.no_report, "Leave out report.html");
  command.add_flag("--progress", solve.progress, "Show progress even without a terminal");
  command.add_flag("--statistics", solve.statistics, "Also print each part's calls, cost and yield");
  command
      .add_option("--snapshots", solve.snapshots, "Print a small valid paving as JSON on standard error, this often")
      ->type_name("SECONDS")
      ->check(CLI::PositiveNumber);
  command.add_flag("--json", solve.json, "Print summary.json instead of the summary");
}

void add_fit_options(CLI::App& command, SolveArguments& solve) {
  command.add_option("--outliers", solve.outliers, "How many measurements may break their bound");
  command.add_option("--error-factor", solve.error_factor, "Multiply every measurement's error bound")->type_name("F");
  command.add_option("--time-limit", solve.time_limit, "Seconds after which to return the result so far");
}

void add_search_options(CLI::App& command, SolveArguments& solve) {
  command.add_option("--gap", solve.gap, "Goal: boundary volume over outer volume");
  command.add_option("--hull-tolerance", solve.hull_tolerance,
                     "Goal: each range's ends within this share of its width");
  command.add_option("--epsilon", solve.epsilon, "Goal: no boundary box's side above this share of the prior's");
  add_fit_options(command, solve);
  command.add_option("--max-boxes", solve.max_boxes, "The most boxes that the paving may have");
}

}  // namespace

int run_cli(int argc, const char* const* argv, const Hosting& hosting) {
  CLI::App app("Finds every parameter vector with which a differential-equation model fits bounded-error measurements.",
               "pavior");
  app.set_version_flag("--version", "pavior " PAVIOR_VERSION);
  app.require_subcommand(1);
  app.fallthrough();
  std::string log_level, log_format = "text";
  app.add_option("--log-format", log_format, "Of the server")->check(CLI::IsMember({"text", "json"}));
  app.add_option("--log-level", log_level, "Of the server; default: info for serve and worker, else warning")
      ->check(CLI::IsMember({"debug", "info", "warning", "error", "off"}));

  CommonArguments common;
  std::string starter = "job.toml";
  CLI::App* init = app.add_subcommand("init", "Write a commented job for a table");
  init->add_option("table", common.job, "The measurements")->required()->type_name("DATA.csv");
  init->add_option("--out", starter, "The job file, which must not exist")
      ->capture_default_str()
      ->type_name("JOB.toml");
  std::string imported;
  CLI::App* import = app.add_subcommand("import", "Write a job for an SBML model or a PEtab problem");
  import->add_option("source", common.job, "SBML of level 2 or 3, or the YAML file of PEtab 1 or 2")
      ->required()
      ->type_name("MODEL.xml|PROBLEM.yaml");
  import->add_option("--out", imported, "The folder for job.toml and its tables")->required()->type_name("DIR");
  CLI::App* check = add_command(app, "check", "Show what a job and its tables are understood to say", common);

  SolveArguments solve_arguments;
  CLI::App* solve = add_command(app, "solve", "Pave the set of parameters that fit the data", common);
  add_output_options(*solve, solve_arguments);
  add_search_options(*solve, solve_arguments);
  add_engine_options(*solve, common);

  double fit_tolerance = 1e-3;
  CLI::App* fit = add_command(app, "fit", "Find the best parameters, and prove that no others are better", common);
  fit->add_option("--tolerance", fit_tolerance, "The distance between the objective's two bounds, as a share")
      ->capture_default_str()
      ->check(CLI::Range(1e-9, 1.0));
  fit->add_flag("--json", solve_arguments.json, "Print JSON");
  fit->add_flag("--progress", solve_arguments.progress, "Show progress even without a terminal");
  add_fit_options(*fit, solve_arguments);
  add_engine_options(*fit, common);
  fit->remove_option(fit->get_option("--error-factor"));

  double tolerance = 0.01;
  CLI::App* tightest =
      add_command(app, "tightest", "Find the smallest error bounds, and the fewest outliers, that fit", common);
  tightest->add_option("--tolerance", tolerance, "The width of the bracket on the factor, as a share")
      ->capture_default_str()
      ->check(CLI::Range(1e-6, 1.0));
  tightest->add_flag("--json", solve_arguments.json, "Print JSON");
  add_fit_options(*tightest, solve_arguments);
  add_engine_options(*tightest, common);
  for (const char* unused : {"--error-factor", "--method"}) tightest->remove_option(tightest->get_option(unused));

  TableArguments table;
  CLI::App* predict = add_command(app, "predict", "Print guaranteed bands over all parameters that fit", common);
  predict
      ->add_option("--output", table.outputs, "A state or any expression; may be repeated. Default: the measured ones")
      ->allow_extra_args(false)
      ->type_name("EXPRESSION");
  predict->add_option("--until", table.until, "The last time; default: that of the measurements")->type_name("T");
  predict->add_option("--every", table.every, "The time between rows; default: about 100 rows")->type_name("DT");
  predict->add_option("--pieces", table.pieces, "The most integrations to spend on tightness; default 4096")
      ->check(CLI::Range(1, 1 << 20));
  add_fit_options(*predict, solve_arguments);
  add_engine_options(*predict, common);

  VerifyArguments verify_arguments;
  CLI::App* verify = add_command(app, "verify", "Look for a fault in a result of this job", common);
  verify->add_option("result", verify_arguments.folder, "The result folder")->required()->type_name("RESULT_DIR");
  verify
      ->add_option("--samples", verify_arguments.samples,
                   "Inner boxes to prove again; it tries 32 times as many points")
      ->capture_default_str()
      ->check(CLI::Range(1, 6000));
  add_engine_options(*verify, common);

  CLI::App* enclose = add_command(app, "enclose", "Print guaranteed bounds on all solutions over the prior", common);
  enclose->add_option("--until", table.until, "The last time")->required()->type_name("T");
  enclose->add_option("--every", table.every, "The time between rows; default: only the first and the last")
      ->type_name("DT");
  enclose->add_option("--pieces", table.pieces, "The most parts into which to cut the box; default 1024")
      ->check(CLI::Range(1, 1 << 20));
  add_engine_options(*enclose, common);

  CLI::App* simulate = add_command(app, "simulate", "Print one solution as a table", common);
  CLI::App* residuals =
      add_command(app, "residuals", "Print guaranteed bounds on the model at each measurement, for one vector", common);
  add_engine_options(*residuals, common);
  for (CLI::App* command : {simulate, residuals}) {
    command->add_option("--at", table.at, "The parameters' values; default: their guesses")
        ->delimiter(',')
        ->allow_extra_args(false)
        ->type_name("NAME=VALUE,...");
  }
  tightest->add_flag("--progress", solve_arguments.progress, "Show progress even without a terminal");
  for (CLI::App* command : {predict, enclose, simulate})
    command->add_flag("--progress", table.progress, "Show progress even without a terminal");
  for (CLI::App* command : {enclose, simulate}) {
    command->add_option("--time-limit", table.time_limit, "Seconds after which to print the rows so far")
        ->check(CLI::PositiveNumber);
    command->add_option("--output", table.outputs, "A state or any expression; may be repeated. Default: the states")
        ->allow_extra_args(false)
        ->type_name("EXPRESSION");
  }
  simulate->add_option("--until", table.until, "The last time")->required()->type_name("T");
  simulate->add_option("--every", table.every, "The time between rows")->required()->type_name("DT");

  for (CLI::App* command : {predict, enclose, simulate})
    command->add_option("--experiment", table.experiment, "Which one, if the job has several")->type_name("NAME");

  JobArguments job;
  CLI::App* submit = add_job_command(app, "submit", "Queue a job, and print its id", common, &common.job);
  CLI::App* refine =
      add_job_command(app, "refine", "Take a finished job on to a finer goal, and print the new id", common, &job.id);
  for (CLI::App* command : {submit, refine}) {
    command->add_option("--key", job.key, "Submitting again under this key gives the same job");
    add_search_options(*command, solve_arguments);
    add_engine_options(*command, common);
  }
  for (const char* fixed : {"--outliers", "--error-factor", "--method"})
    refine->remove_option(refine->get_option(fixed));
  CLI::App* watch = add_job_command(app, "watch", "Wait for a job, and fetch its result", common, &job.id);
  add_output_options(*watch, solve_arguments);
  watch->add_option("--retry", job.retry, "Seconds for which to wait for a server that has gone")
      ->capture_default_str();
  add_job_command(app, "get", "Show a job's state", common, &job.id)
      ->add_flag("--json", solve_arguments.json, "As JSON");
  add_job_command(app, "list", "Show your jobs", common, nullptr)
      ->add_flag("--json", solve_arguments.json, "As JSON, a job a line");
  add_job_command(app, "cancel", "End a job with its paving so far", common, &job.id);
  add_job_command(app, "delete", "Remove a job that has ended", common, &job.id);

  ServeArguments serving;
  CLI::App* serve = app.add_subcommand("serve", "Run the gRPC server")->group("Running a server");
  CLI::App* worker = app.add_subcommand("worker", "Integrate for a server's cluster")->group("Running a server");
  add_serve_options(*serve, serving.server);
  for (CLI::App* command : {serve, worker}) {
    add_broker_options(*command, serving);
    command->add_flag("--insecure", common.insecure,
                      "Allow addresses other than loopback without TLS and authentication");
  }
  worker->get_option("--nats")->required();
  add_engine_options(*worker, common);
  worker->remove_option(worker->get_option("--method"));
  CLI::App* selftest =
      app.add_subcommand("selftest", "Compare the bits of this machine's back ends, and print their speeds")
          ->group("Running a server");
  selftest->add_option("--threads", common.threads, "Default: all cores")->check(CLI::Range(1, 1024));

  app.footer(kExamples);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadInput;
  }
  hosting.configure_logging(!log_level.empty()  ? log_level
                            : *serve || *worker ? "info"
                                                : "warning",
                            log_format == "json");
  if (*serve || *worker) {
    const auto run = [&] {
      return *serve ? serve_command(common, serving, hosting) : worker_command(common, serving, hosting);
    };
    return log_format == "json" && log_level != "off" ? with_diagnostics(run, hosting.log_exit) : with_diagnostics(run);
  }
  return with_diagnostics([&] {
    if (*init) return init_command(common.job, starter);
    if (*import) return import_command(common.job, imported, hosting);
    if (*check) return check_command(common, hosting);
    if (*predict) return predict_command(common, solve_arguments, table, hosting);
    if (*tightest) return tightest_command(common, solve_arguments, tolerance, hosting);
    if (*solve) return solve_command(common, solve_arguments, hosting);
    if (*fit) return fit_command(common, solve_arguments, fit_tolerance, hosting);
    if (*verify) return verify_command(common, verify_arguments, hosting);
    if (*enclose) return enclose_command(common, table, hosting);
    if (*simulate) return simulate_command(common, table, hosting);
    if (*residuals) return residuals_command(common, table, hosting);
    if (*selftest) return static_cast<int>(hosting.selftest(common.threads) ? kDone : kFailed);
    if (common.server.empty()) common.server = serving.server.listen;
    if (*submit || *refine) return submit_command(common, solve_arguments, job);
    if (*watch) return watch_command(common, solve_arguments, job);
    return manage_command(app.get_subcommands()[0]->get_name(), common, job, solve_arguments.json);
  });
}

}  // namespace pavior
