#include <fmt/core.h>

#include <cstring>

#include "client/cli/commands.h"
#include "client/job/starter_job.h"
#include "common/input_error.h"

namespace pavior {

int init_command(const std::string& table, const std::string& job) {
  const StarterJob starter = starter_job(table, std::filesystem::absolute(job).parent_path());
  std::FILE* file = std::fopen(job.c_str(), "wx");
  if (file == nullptr) {
    throw InputError({}, errno == EEXIST ? in_quotes(job) + " exists; name another file with --out"
                                         : fmt::format("cannot write {}: {}", in_quotes(job), std::strerror(errno)));
  }
  const bool written = std::fputs(starter.text.c_str(), file) >= 0;
  if (std::fclose(file) != 0 || !written) throw std::runtime_error("cannot write " + in_quotes(job));
  fmt::print("Wrote {}, with these guesses:\n", printable(job));
  for (const std::string& guess : starter.guesses) fmt::print("  {}\n", printable(guess));
  for (const std::string& warning : starter.warnings) fmt::print("Warning: {}\n", printable(warning));
  fmt::print(
      "Put in your equations, priors and error bounds, then run:\n  pavior check {0}\n  pavior solve {0} "
      "--out result\n",
      printable(job));
  return kDone;
}

}  // namespace pavior
