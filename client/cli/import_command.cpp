#include <fmt/format.h>

#include <fstream>

#include "client/cli/connection.h"
#include "client/import/import.h"
#include "client/job/job_file.h"
#include "client/job/toml_source.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

/// A job that was imported before may have been edited since, so nothing is overwritten.
void write_imported(const ImportedJob& job, const std::filesystem::path& folder) {
  std::error_code error;
  for (const auto& [name, text] : job.files) {
    if (!std::filesystem::exists(folder / name, error) || read_bytes(folder / name, {}) == text) continue;
    throw InputError({}, in_quotes((folder / name).string()) + " exists; remove it, or name another folder with --out");
  }
  if (std::filesystem::create_directories(folder, error); error)
    throw InputError({}, fmt::format("cannot make the folder {}: {}", in_quotes(folder.string()), error.message()));
  for (const auto& [name, text] : job.files) {
    if (std::filesystem::exists(folder / name, error)) continue;
    if (std::ofstream(folder / name, std::ios::binary) << text << std::flush) continue;
    std::filesystem::remove(folder / name, error);
    throw std::runtime_error("cannot write " + in_quotes((folder / name).string()));
  }
}

/// The solver's limits are known only to the solver. A model without measurements is simulated at its start.
void require_accepted(const CommonArguments& common, bool has_measurements, const Hosting& hosting) {
  const v1::Job job = read_job(common.job, true).job;
  const auto stub = connect(common, hosting);
  Call context(common);
  if (has_measurements) {
    v1::ClassifyRequest request;
    *request.mutable_job() = job;
    v1::ClassifyResponse response;
    return check_call(stub->Classify(&context, request, &response), context, common);
  }
  v1::SimulateRequest request;
  *request.mutable_job() = job;
  *request.mutable_times()->mutable_until() = make_text("0", {});
  *request.add_outputs() = make_text("t", {});
  const auto reader = stub->Simulate(&context, request);
  for (v1::Rows rows; reader->Read(&rows);) continue;
  check_call(reader->Finish(), context, common);
}

}  // namespace

int import_command(const std::string& source, const std::string& folder, const Hosting& hosting) {
  const ImportedJob job = import_job(source);
  write_imported(job, folder);
  for (const std::string& warning : job.warnings) fmt::print(stderr, "Warning: {}\n", printable(warning));
  CommonArguments written;
  written.job = (std::filesystem::path(folder) / "job.toml").string();
  const std::size_t tables = job.files.size() - 1;
  try {
    require_accepted(written, tables > 0, hosting);
  } catch (const InputError& error) {
    throw InputError(error.place, error.cause + ". The job is written, but cannot run until this is mended");
  }
  if (tables == 0) {
    fmt::print(
        "Wrote {0}. Add your parameters and measurements, or run it as it is:\n"
        "  pavior simulate {0} --until 10 --every 1\n",
        printable(written.job));
  } else {
    fmt::print("Wrote {0} and {1}. Next:\n  pavior check {0}\n  pavior fit {0}\n  pavior solve {0} --out result\n",
               printable(written.job), tables == 1 ? "its table" : fmt::format("its {} tables", tables));
  }
  return kDone;
}

}  // namespace pavior
