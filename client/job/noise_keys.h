// The keys of a job that describe noise and predictors.
#pragma once

#include "client/job/toml_source.h"

namespace pavior {

/// Reads `sd`, `rel_sd` and `scale` among the keys of one measured output. With any of them, or with `sd_column`, the
/// series gets a noise. Throws `InputError`.
void read_noise(const TomlSource& source, const std::vector<TomlSource::Entry>& keys, v1::Series& to);

/// The names under `predictors`. Throws `InputError`.
std::vector<v1::Text> read_predictors(const TomlSource& source, const TomlSource::Entry& entry);

}  // namespace pavior
