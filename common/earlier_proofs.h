// Tells which results of earlier releases rest on a proof that could be wrong.
#pragma once

#include <string>

namespace pavior {

namespace v1 {
class Job;
class Summary;
}  // namespace v1

/// Before this numerical version, a Jacobian could stay at the first row of a schedule. Those versions state none, or
/// 0.
constexpr int kFirstSoundVersion = 3;

/// A warning if a result of this job and numerical version must be solved again; else empty.
std::string earlier_proof_warning(const v1::Job& job, int numerical_version);

/// Puts that warning first among the summary's, once.
void warn_of_earlier_proof(const v1::Job& job, v1::Summary& summary);

}  // namespace pavior
