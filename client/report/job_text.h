// A job in words, as it was understood.
#pragma once

#include "pavior/v1/pavior.pb.h"

namespace pavior {

std::string job_text(const v1::Job& job);

/// The job's experiments. Without any, one with no name that has the job's series, inputs and doses.
std::vector<v1::Experiment> experiments_of(const v1::Job& job);

}  // namespace pavior
