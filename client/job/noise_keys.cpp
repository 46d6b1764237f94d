#include "client/job/noise_keys.h"

namespace pavior {
namespace {

/// A number may stand in quotes too.
bool names_a_deviation(const toml::node& value, std::string_view text) {
  return value.is_string() && !text.empty() && text.find_first_of("0123456789+-.") != 0;
}

}  // namespace

void read_noise(const TomlSource& source, const std::vector<TomlSource::Entry>& keys, v1::Series& to) {
  for (const TomlSource::Entry& entry : keys) {
    if (entry.key == "sd_column") to.mutable_noise();
    if (entry.key != "sd" && entry.key != "rel_sd") continue;
    v1::Noise& noise = *to.mutable_noise();
    v1::Text value = source.text(*entry.value, entry.key);
    if (names_a_deviation(*entry.value, value.text())) {
      if (std::ranges::count(keys, entry.key == "sd" ? "rel_sd" : "sd", &TomlSource::Entry::key) > 0) {
        throw InputError(source.place(*entry.value),
                         "an estimated deviation stands alone: keep either sd or rel_sd, or give both as numbers");
      }
      *noise.mutable_estimated() = value;
      if (entry.key == "sd") continue;
      value.set_text("1");
    }
    *(entry.key == "sd" ? noise.mutable_sd() : noise.mutable_rel_sd()) = std::move(value);
  }
  const auto scale = std::ranges::find(keys, "scale", &TomlSource::Entry::key);
  if (scale == keys.end() || source.string(*scale) == "linear") return;
  if (source.string(*scale) != "log")
    throw InputError(source.place(*scale->value), R"(scale must be "log" or "linear")");
  if (!to.has_noise()) {
    throw InputError(
        scale->place,
        R"(scale = "log" goes with noise, such as sd = "unknown"; a bound that grows with the value is rel)");
  }
  to.mutable_noise()->set_logarithmic(true);
}

std::vector<v1::Text> read_predictors(const TomlSource& source, const TomlSource::Entry& entry) {
  std::vector<v1::Text> names;
  for (const toml::node* node : TomlSource::one_or_many(*entry.value)) {
    if (!node->is_string())
      throw InputError(source.place(*node), R"(predictors are names of columns, such as ["dose"])");
    names.push_back(source.text(*node, entry.key));
  }
  return names;
}

}  // namespace pavior
