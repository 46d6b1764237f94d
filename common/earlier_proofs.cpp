#include "common/earlier_proofs.h"

#include <algorithm>

#include "pavior/v1/pavior.pb.h"

namespace pavior {
namespace {

/// Before this one, a Jacobian could stay at the first row of a schedule. Those versions state none, or 0.
constexpr int kFirstWithSoundSchedules = 3;
/// From this one until `kFirstSoundVersion`, a worker sent back only half of each box that the sieve had contracted.
constexpr int kFirstWithSieve = 4;

}  // namespace

std::string earlier_proof_warning(const v1::Job& job, int numerical_version, std::string_view backend) {
  if (numerical_version >= kFirstWithSieve && numerical_version < kFirstSoundVersion && backend.ends_with("+workers"))
    return "This result was made by the workers of an earlier pavior, which could lose vectors that fit. Solve it "
           "again "
           "with this release.";
  if (numerical_version >= kFirstWithSoundSchedules ||
      job.inputs_size() + job.doses_size() + job.experiments_size() == 0)
    return "";
  return "This result was made by an earlier pavior, whose proof could be wrong for a job with inputs, doses or "
         "experiments, like this one. Solve it again with this release.";
}

void warn_of_earlier_proof(const v1::Job& job, v1::Summary& summary) {
  const std::string warning = earlier_proof_warning(job, summary.numerical_version(), summary.backend());
  if (warning.empty() || std::ranges::count(summary.warnings(), warning) > 0) return;
  summary.add_warnings(warning);
  summary.mutable_warnings()->SwapElements(0, summary.warnings_size() - 1);
}

}  // namespace pavior
