#include <fmt/core.h>

#include <cmath>

#include "client/cli/connection.h"
#include "client/job/job_file.h"
#include "client/report/job_text.h"
#include "client/report/summary_text.h"
#include "common/input_error.h"

namespace pavior {

int check_command(const CommonArguments& common, const Hosting& hosting) {
  v1::ClassifyRequest request;
  JobFile file = read_job(common.job, true);
  *request.mutable_job() = std::move(file.job);
  Call context(common);
  v1::ClassifyResponse response;
  check_call(connect(common, hosting)->Classify(&context, request, &response), context, common);
  fmt::print("{}\n", job_text(request.job()));
  for (const std::string& note : file.notes) fmt::print("{}\n", printable(note));
  const v1::Accepted& job = response.job();
  for (int i = 0; i < job.parameters_size(); ++i) {
    const bool fixed = job.prior(i).hi() <= std::nextafter(job.prior(i).lo(), job.prior(i).hi());
    if (!fixed && std::ranges::count(job.axes(), i) == 0)
      fmt::print("{} affects no measured output.\n", printable(job.parameters(i)));
  }
  fmt::print("{}The job is ready to solve.\n", warnings_text(job.warnings()));
  return kDone;
}

}  // namespace pavior
