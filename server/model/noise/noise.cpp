#include "server/model/noise/noise.h"

#include <fmt/core.h>
#include <mpfr.h>

#include "common/mpfr_cache.h"
#include "server/model/equations/model.h"
#include "server/model/noise/quantiles.h"

namespace pavior {
namespace {

constexpr double kDefaultConfidence = 0.95;
/// The quantiles lose their digits beyond this distance from 0 and 1.
constexpr double kLeastTail = 1e-9;
/// The squares of weighted residuals must stay within doubles.
constexpr double kWidestWeight = 1e100;
constexpr std::size_t kMostDeviations = 200;

Bounds enclose_logarithm(const Rational& x) {
  free_mpfr_cache_at_thread_exit();
  const auto logarithm = [&](mpfr_rnd_t direction) {
    MPFR_DECL_INIT(value, 96);
    mpfr_set_q(value, x.get_mpq_t(), direction);
    mpfr_log(value, value, direction);
    return mpfr_get_d(value, direction) + 0.0;
  };
  return {logarithm(MPFR_RNDD), logarithm(MPFR_RNDU)};
}

Rational deviation_of(const std::string& text, const Place& place) {
  Rational deviation = parse_decimal(text, place);
  if (deviation < 0) throw InputError(place, "a standard deviation cannot be negative");
  return deviation;
}

int group_of(const v1::Noise& noise, std::vector<std::string>& names) {
  if (!noise.has_estimated()) return 0;
  const std::string& name = noise.estimated().text();
  if (name.empty() || name.size() > 100)
    throw InputError(place_of(noise.estimated()), R"(an estimated deviation needs a short name, such as "unknown")");
  const auto index = static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
  if (index == kMostDeviations)
    throw InputError(place_of(noise.estimated()), fmt::format("a job may estimate at most {} deviations", index));
  if (index == names.size()) names.push_back(name);
  return static_cast<int>(index) + 1;
}

void require_noise_alone(const v1::Series& series) {
  const std::string name = in_quotes(series.output().text());
  const auto has_bound = [](const v1::Measurement& m) { return !m.abs().empty() || !m.rel().empty(); };
  if (series.has_abs() || series.has_rel() || std::ranges::any_of(series.measurements(), has_bound))
    throw InputError(place_of(series.output()), name + " has both noise and an error bound; keep one of them");
  if (series.noise().logarithmic() && series.noise().has_rel_sd()) {
    throw InputError(place_of(series.noise().rel_sd()),
                     R"(with scale = "log", sd is relative already: write sd in place of rel_sd)");
  }
  for (const v1::Measurement& m : series.measurements()) {
    if (m.side() == v1::Measurement::BOTH) continue;
    throw InputError({series.file(), m.line()},
                     fmt::format("a limit of detection has no residual, and {} has noise; leave this cell empty, or "
                                 "move it to a column of its own with an error bound",
                                 name));
  }
}

}  // namespace

Place place_of_key(const v1::Search& search, const std::string& key) {
  const auto place = search.places().find(key);
  return place == search.places().end() ? Place{} : Place::from(place->second);
}

std::vector<NoisyMeasurement> read_noisy_series(const v1::Series& series, std::vector<std::string>& names) {
  require_noise_alone(series);
  const v1::Noise& noise = series.noise();
  const bool own = std::ranges::any_of(series.measurements(), [](const auto& m) { return !m.sd().empty(); });
  const Rational common = noise.has_sd() ? deviation_of(noise.sd().text(), place_of(noise.sd()))
                                         : Rational(noise.has_estimated() && !noise.has_rel_sd() && !own ? 1 : 0);
  const Rational relative = noise.has_rel_sd() ? deviation_of(noise.rel_sd().text(), place_of(noise.rel_sd())) : 0;
  const int group = series.measurements().empty() ? 0 : group_of(noise, names);
  std::vector<NoisyMeasurement> all;
  for (const v1::Measurement& m : series.measurements()) {
    const Place place{series.file(), m.line()};
    const auto fault = [&](std::string_view cause) {
      return InputError(place, fmt::format("this value of {} {}", in_quotes(series.output().text()), cause));
    };
    const Rational value = parse_decimal(m.value(), place);
    const Rational sd = (m.sd().empty() ? common : deviation_of(m.sd(), place)) + relative * abs(value);
    if (sd == 0) throw fault("has no standard deviation above 0; give it one, or give the output an sd");
    if (sd > kWidestWeight || sd < 1 / kWidestWeight) throw fault("has a standard deviation beyond 1e-100 to 1e100");
    if (noise.logarithmic() && value <= 0) throw fault(R"(has no logarithm; leave it out, or remove scale = "log")");
    all.push_back({-1, group, noise.logarithmic() ? enclose_logarithm(value) : enclose(value), enclose(1 / sd)});
  }
  return all;
}

void set_confidence(const v1::Job& job, int parameters, Likelihood& likelihood) {
  const v1::Search& search = job.search();
  const auto refuse = [&](bool given, const std::string& key, std::string_view cause) {
    if (given) throw InputError(place_of_key(search, key), fmt::format("{} {}", key, cause));
  };
  if (likelihood.measurements.empty()) {
    constexpr const char* kNeedsNoise = "needs noise: give an output an sd under [errors]";
    refuse(search.has_confidence(), "confidence", kNeedsNoise);
    refuse(search.joint(), "joint", kNeedsNoise);
    refuse(search.has_threshold(), "threshold", kNeedsNoise);
    return;
  }
  refuse(search.outliers() > 0, "outliers", "needs error bounds, and this job has noise: leave such rows out instead");
  if (job.has_error_factor())
    throw InputError(place_of(job.error_factor()), "a factor needs error bounds; with noise, change the confidence");

  const bool some_known = std::ranges::count(likelihood.measurements, 0, &NoisyMeasurement::group) > 0;
  likelihood.form = likelihood.names.empty()                      ? Likelihood::Form::kKnown
                    : likelihood.names.size() == 1 && !some_known ? Likelihood::Form::kOneName
                                                                  : Likelihood::Form::kMixed;
  if (search.has_threshold()) {
    refuse(!(std::abs(search.threshold()) < kInfinity), "threshold", "must be a finite number");
    likelihood.threshold = search.threshold();
    return;
  }
  likelihood.confidence = search.has_confidence() ? search.confidence() : kDefaultConfidence;
  refuse(!(likelihood.confidence >= kLeastTail && likelihood.confidence <= 1 - kLeastTail), "confidence",
         "must lie between 0 and 1, as 0.95 does, and at least 1e-9 from both");
  likelihood.joint = search.joint();
  const int degrees = search.joint() ? std::max(parameters, 1) : 1;
  const std::int64_t spare = std::ssize(likelihood.measurements) - parameters;
  if (likelihood.form != Likelihood::Form::kOneName) {
    likelihood.margin = chi_square_quantile(likelihood.confidence, degrees);
  } else if (spare > 0) {
    likelihood.margin = 1 + degrees * f_quantile(likelihood.confidence, degrees, spare) / static_cast<double>(spare);
  } else {
    likelihood.margin = kInfinity;
  }
}

void warn_of_exact_fits(const Likelihood& likelihood, int parameters, std::vector<std::string>& warnings) {
  for (int k = 0; k < std::ssize(likelihood.names); ++k) {
    const std::int64_t count = std::ranges::count(likelihood.measurements, k + 1, &NoisyMeasurement::group);
    if (count > parameters) continue;
    warnings.push_back(
        fmt::format("The deviation {} rests on no more measurements ({}) than there are parameters. If "
                    "the model can meet them exactly, it is estimated as zero; share it with another "
                    "output, or give it as a number.",
                    in_quotes(likelihood.names[k]), count));
  }
}

}  // namespace pavior
