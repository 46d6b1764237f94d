// Tells which results of earlier releases rest on a proof that could be wrong.
#pragma once

#include <string>

namespace pavior {

namespace v1 {
class Job;
class Summary;
}  // namespace v1

/// No result of this numerical version, or of a later one, gets a warning.
constexpr int kFirstSoundVersion = 8;

/// A warning if a result of this job, numerical version and back end must be solved again; else empty.
std::string earlier_proof_warning(const v1::Job& job, int numerical_version, std::string_view backend);

/// Puts that warning first among the summary's, once.
void warn_of_earlier_proof(const v1::Job& job, v1::Summary& summary);

}  // namespace pavior
