#include "client/results/inference_json.h"

#include <nlohmann/json.hpp>

namespace pavior {
namespace {

using nlohmann::ordered_json;

ordered_json numbers_json(const google::protobuf::RepeatedField<double>& numbers) {
  return std::vector(numbers.begin(), numbers.end());
}

ordered_json likelihood_json(const v1::Accepted& job, const v1::Likelihood& likelihood) {
  ordered_json deviations = ordered_json::object(), modes = ordered_json::array(), profiles = ordered_json::object();
  for (const v1::Likelihood::Deviation& deviation : likelihood.deviations())
    deviations[deviation.name()] = deviation.estimate();
  for (const v1::Likelihood::Mode& mode : likelihood.modes()) {
    ordered_json vector = ordered_json::object();
    for (int i = 0; i < std::min(mode.vector_size(), job.parameters_size()); ++i)
      vector[job.parameters(i)] = mode.vector(i);
    modes.push_back({{"vector", vector}, {"objective", mode.objective()}});
  }
  for (const v1::Likelihood::Profile& profile : likelihood.profiles()) {
    if (profile.parameter() < 0 || profile.parameter() >= job.parameters_size()) continue;
    profiles[job.parameters(profile.parameter())] = {{"edges", numbers_json(profile.edges())},
                                                     {"lower", numbers_json(profile.lower())},
                                                     {"upper", numbers_json(profile.upper())}};
  }
  return {{"confidence", likelihood.confidence() > 0 ? ordered_json(likelihood.confidence()) : ordered_json()},
          {"joint", likelihood.joint()},
          {"measurements", likelihood.measurements()},
          {"deviations", deviations},
          {"modes", modes},
          {"profiles", profiles}};
}

}  // namespace

void add_inference_json(const Result& result, ordered_json& to) {
  const v1::Summary& summary = result.summary;
  to["threshold"] = summary.has_likelihood() ? ordered_json(summary.likelihood().threshold()) : ordered_json();
  to["likelihood"] = summary.has_likelihood() ? likelihood_json(result.job, summary.likelihood()) : ordered_json();
  to["derived"] = ordered_json::object();
  const auto ends = [](bool given, const v1::Interval& range) {
    return given ? ordered_json{range.lo(), range.hi()} : ordered_json();
  };
  for (const v1::Derived& value : summary.derived()) {
    to["derived"][value.name()] = {{"hull", ends(value.has_hull(), value.hull())},
                                   {"inner_hull", ends(value.has_inner_hull(), value.inner_hull())}};
  }
}

std::string fit_json(const Result& result) {
  ordered_json all = ordered_json::parse(summary_json(result)), json;
  for (const char* key : {"status", "reason", "warnings", "best", "threshold", "integrations", "seconds"})
    json[key] = all[key];
  json["deviations"] = all["likelihood"].is_null() ? ordered_json::object() : all["likelihood"]["deviations"];
  return json.dump(2) + "\n";
}

}  // namespace pavior
