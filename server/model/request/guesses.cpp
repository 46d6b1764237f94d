#include "server/model/request/guesses.h"

#include <set>

#include "server/model/equations/model.h"

namespace pavior {

std::vector<std::optional<double>> guesses_of(const v1::Job& job, std::vector<std::string>& warnings) {
  std::vector<std::optional<double>> guesses;
  for (const v1::Quantity& parameter : job.parameters()) {
    std::optional<double>& guess = guesses.emplace_back();
    if (!parameter.has_guess() || !parameter.has_range()) continue;
    const Rational value = decimal_of(parameter.guess());
    const Rational lo = decimal_of(parameter.range().lo()), hi = decimal_of(parameter.range().hi());
    if (value < lo || value > hi) {
      warnings.push_back(place_of(parameter.guess()).prefix() + "The guess of " + in_quotes(parameter.name().text()) +
                         " lies outside its range, which alone is searched.");
    }
    guess = enclose(std::clamp(value, lo, hi)).lo;
  }
  return guesses;
}

std::vector<v1::Quantity> with_guesses(const v1::Job& job, const google::protobuf::RepeatedPtrField<v1::Quantity>& at) {
  std::vector<v1::Quantity> all(at.begin(), at.end());
  std::set<std::string_view> given;
  for (const v1::Quantity& q : at) {
    if (!given.insert(q.name().text()).second)
      throw InputError(place_of(q.name()), in_quotes(q.name().text()) + " is given twice");
  }
  for (const v1::Quantity& parameter : job.parameters()) {
    if (!parameter.has_guess() || given.contains(parameter.name().text())) continue;
    v1::Quantity& q = all.emplace_back();
    *q.mutable_name() = parameter.name();
    *q.mutable_expression() = parameter.guess();
  }
  return all;
}

}  // namespace pavior
