// Reads and checks what a job says of noise.
#pragma once

#include "common/input_error.h"
#include "pavior/v1/pavior.pb.h"
#include "server/model/noise/likelihood.h"

namespace pavior {

/// The measurements of a series with noise, in its order. Adds the name of its deviation to `names`, if it is new.
/// Throws `InputError`.
std::vector<NoisyMeasurement> read_noisy_series(const v1::Series& series, std::vector<std::string>& names);

/// Completes a likelihood that has its measurements and names, or none. Throws `InputError`.
void set_confidence(const v1::Job& job, int parameters, Likelihood& likelihood);

/// Where a deviation has too few measurements to be estimated.
void warn_of_exact_fits(const Likelihood& likelihood, int parameters, std::vector<std::string>& warnings);

/// Of a key of [search], in the file or on the command line.
Place place_of_key(const v1::Search& search, const std::string& key);

}  // namespace pavior
