// Warnings about a job that has one documented reading, which a person may well not have meant.
#pragma once

#include <string>
#include <vector>

namespace pavior {

namespace v1 {
class Job;
}  // namespace v1

/// Those that the job brings along, then those about its numbers. The job must be valid.
std::vector<std::string> warnings_about(const v1::Job& job);

/// Few and short enough for every message about a job to carry them. The last one counts those that are left out.
std::vector<std::string> abridged(std::vector<std::string> warnings);

}  // namespace pavior
