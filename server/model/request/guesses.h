// The values from which to look for fits.
#pragma once

#include <optional>

#include "pavior/v1/pavior.pb.h"

namespace pavior {

/// One for each parameter, moved into its range. Throws `InputError`.
std::vector<std::optional<double>> guesses_of(const v1::Job& job, std::vector<std::string>& warnings);

/// `at`, and the guess of each parameter that it leaves out. Throws `InputError`.
std::vector<v1::Quantity> with_guesses(const v1::Job& job, const google::protobuf::RepeatedPtrField<v1::Quantity>& at);

}  // namespace pavior
