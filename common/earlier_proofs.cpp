#include "common/earlier_proofs.h"

#include <algorithm>

#include "pavior/v1/pavior.pb.h"

namespace pavior {

std::string earlier_proof_warning(const v1::Job& job, int numerical_version) {
  if (numerical_version >= kFirstSoundVersion || job.inputs_size() + job.doses_size() + job.experiments_size() == 0)
    return "";
  return "This result was made by an earlier pavior, whose proof could be wrong for a job with inputs, doses or "
         "experiments, like this one. Solve it again with this release.";
}

void warn_of_earlier_proof(const v1::Job& job, v1::Summary& summary) {
  const std::string warning = earlier_proof_warning(job, summary.numerical_version());
  if (warning.empty() || std::ranges::count(summary.warnings(), warning) > 0) return;
  summary.add_warnings(warning);
  summary.mutable_warnings()->SwapElements(0, summary.warnings_size() - 1);
}

}  // namespace pavior
