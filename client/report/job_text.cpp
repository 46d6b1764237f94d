#include "client/report/job_text.h"

#include <fmt/format.h>

#include "client/report/summary_text.h"
#include "client/results/result_files.h"
#include "common/input_error.h"

namespace pavior {
namespace {

constexpr int kRowsShown = 3;

std::string quantities(std::string_view heading, const google::protobuf::RepeatedPtrField<v1::Quantity>& all) {
  std::string text = all.empty() ? "" : fmt::format("{}\n", heading);
  for (const v1::Quantity& q : all) {
    const std::string value = q.has_range() ? fmt::format("in [{}, {}]", q.range().lo().text(), q.range().hi().text())
                                            : "= " + q.expression().text();
    text +=
        printable(fmt::format("  {} {}{}{}", q.name().text(), value, q.logarithmic() ? ", on a logarithmic scale" : "",
                              q.has_guess() ? ", with the guess " + q.guess().text() : ""));
    text += '\n';
  }
  return text;
}

std::string lines_under(std::string_view heading, const google::protobuf::RepeatedPtrField<v1::Text>& all) {
  std::string text = all.empty() ? "" : fmt::format("{}\n", heading);
  for (const v1::Text& line : all) text += "  " + printable(line.text()) + "\n";
  return text;
}

std::string noise_text(const v1::Series& series) {
  const v1::Noise& noise = series.noise();
  std::vector<std::string> terms;
  if (std::ranges::any_of(series.measurements(), [](const v1::Measurement& m) { return !m.sd().empty(); })) {
    terms.emplace_back("each row's own");
  } else if (noise.has_sd()) {
    terms.push_back(noise.sd().text());
  }
  if (noise.has_rel_sd()) terms.push_back(noise.rel_sd().text() + " |value|");
  const std::string known = fmt::format("{}", fmt::join(terms, " + "));
  const std::string estimated = "the estimated deviation " + in_quotes(noise.estimated().text());
  return fmt::format("with normal noise{} of {}", noise.logarithmic() ? " in the logarithm" : "",
                     !noise.has_estimated() ? "deviation " + known
                     : known.empty()        ? estimated
                                            : estimated + " times " + known);
}

std::string bound_text(const v1::Series& series) {
  if (series.has_noise()) return noise_text(series);
  const auto any_row = [&](auto field) {
    return std::ranges::any_of(series.measurements(), [&](const v1::Measurement& m) { return !(m.*field)().empty(); });
  };
  std::vector<std::string> terms;
  if (any_row(&v1::Measurement::abs)) {
    terms.emplace_back("each row's own bound");
  } else if (series.has_abs()) {
    terms.push_back(series.abs().text());
  }
  if (any_row(&v1::Measurement::rel)) {
    terms.emplace_back("each row's own share of |value|");
  } else if (series.has_rel()) {
    terms.push_back(series.rel().text() + " |value|");
  }
  return terms.empty() ? "exact" : fmt::format("within {}", fmt::join(terms, " + "));
}

std::string series_text(const v1::Series& series, std::string_view kind) {
  std::string text = printable(fmt::format("  {}: {} {}, {}, from {}", series.output().text(),
                                           series.measurements_size(), kind, bound_text(series), series.file())) +
                     "\n";
  for (int i = 0; i < series.measurements_size(); ++i) {
    const v1::Measurement& m = series.measurements(i);
    if (i < kRowsShown || i + 1 == series.measurements_size()) {
      text += fmt::format("    line {}: {}\n", m.line(), measurement_text(series.output().text(), m));
    } else if (i == kRowsShown) {
      text += "    ...\n";
    }
  }
  return text;
}

std::string dose_action(const v1::Dose& dose) {
  if (dose.has_value()) return fmt::format("{} is set to {}", dose.state().text(), dose.value().text());
  if (!dose.has_rate() && !dose.has_duration())
    return fmt::format("{} to {}", dose.amount().text(), dose.state().text());
  return fmt::format("an infusion{} to {}{}{}, starting", dose.has_amount() ? " of " + dose.amount().text() : "",
                     dose.state().text(), dose.has_rate() ? " at the rate " + dose.rate().text() : "",
                     dose.has_duration() ? " lasting " + dose.duration().text() : "");
}

std::string dose_text(const v1::Dose& dose) {
  std::vector<std::string> times;
  for (const v1::Text& time : dose.times()) {
    const bool number = time.text().find_first_not_of("0123456789./") == std::string::npos;
    times.push_back(number ? fmt::format("{:.10g}", rough_value(time.text())) : time.text());
  }
  const std::string repeats =
      dose.has_every() ? fmt::format(", {} in all, every {}", dose.count(), dose.every().text()) : "";
  return printable(fmt::format("  {} at t = {}{}{}", dose_action(dose), fmt::join(times, ", "), repeats,
                               dose.measured_after() ? ", before any measurement of that time" : "")) +
         "\n";
}

std::string steady_state_text(const v1::SteadyState& steady) {
  return quantities("Constants of the steady state", steady.constants()) +
         quantities("The steady state settles from", steady.initial()) +
         quantities("The steady state lies within", steady.ranges());
}

std::string experiment_text(const v1::Experiment& experiment) {
  std::string text = experiment.has_name() ? fmt::format("\nExperiment {}\n", printable(experiment.name().text())) : "";
  text += experiment.has_t0() ? fmt::format("It starts at t = {}\n", printable(experiment.t0().text())) : "";
  text += quantities("Constants", experiment.constants()) + quantities("Initial values", experiment.initial()) +
          quantities("Algebraic variables", experiment.algebraic()) + steady_state_text(experiment.steady_state());
  text += experiment.inputs().empty() ? "" : "Inputs\n";
  for (const v1::Input& input : experiment.inputs())
    text += series_text(input.values(),
                        input.interpolate() ? "values, interpolated linearly" : "values, each held until the next");
  text += experiment.doses().empty() ? "" : "Doses\n";
  for (const v1::Dose& dose : experiment.doses()) text += dose_text(dose);
  text += lines_under("Predictors", experiment.predictors());
  text += experiment.series().empty() ? "" : "Measurements\n";
  for (const v1::Series& series : experiment.series()) text += series_text(series, "values");
  return text;
}

bool has_noise(const v1::Job& job) {
  const auto in = [](const auto& run) { return std::ranges::any_of(run.series(), &v1::Series::has_noise); };
  return in(job) || std::ranges::any_of(job.experiments(), in);
}

std::string search_text(const v1::Job& job) {
  const v1::Search& search = job.search();
  std::vector<std::string> terms;
  if (search.has_gap()) terms.push_back(fmt::format("gap {}", search.gap()));
  if (search.has_hull_tolerance()) terms.push_back(fmt::format("hull_tolerance {}", search.hull_tolerance()));
  if (search.has_epsilon()) terms.push_back(fmt::format("epsilon {}", search.epsilon()));
  if (terms.empty()) terms.emplace_back("the default goal");
  terms.push_back(!has_noise(job) ? fmt::format("outliers {}", search.outliers())
                  : search.has_threshold()
                      ? fmt::format("threshold {}", search.threshold())
                      : fmt::format("confidence {} for {}", search.has_confidence() ? search.confidence() : 0.95,
                                    search.joint() ? "all parameters jointly" : "each parameter alone"));
  if (search.has_time_limit()) terms.push_back(fmt::format("time_limit {}", search.time_limit()));
  if (search.has_max_boxes()) terms.push_back(fmt::format("max_boxes {}", search.max_boxes()));
  if (job.has_error_factor()) terms.push_back("error bounds times " + printable(job.error_factor().text()));
  return fmt::format("{}Search\n  {}\n", job.experiments().empty() ? "" : "\n", fmt::join(terms, ", "));
}

}  // namespace

std::vector<v1::Experiment> experiments_of(const v1::Job& job) {
  std::vector<v1::Experiment> all(job.experiments().begin(), job.experiments().end());
  if (!all.empty()) return all;
  v1::Experiment& only = all.emplace_back();
  *only.mutable_series() = job.series();
  *only.mutable_inputs() = job.inputs();
  *only.mutable_doses() = job.doses();
  *only.mutable_predictors() = job.predictors();
  return all;
}

std::string job_text(const v1::Job& job) {
  std::string text = job.title().empty() ? "Equations\n" : printable(job.title()) + "\n\nEquations\n";
  for (const v1::Text& line : job.equations()) text += "  " + printable(line.text()) + "\n";
  text += quantities("Parameters", job.parameters()) + quantities("Constants", job.constants());
  text += quantities("Initial values at t = " + (job.has_t0() ? printable(job.t0().text()) : "0"), job.initial());
  text += quantities("Algebraic variables", job.algebraic()) + steady_state_text(job.steady_state());
  text += lines_under("Constraints", job.constraints()) + quantities("Derived values", job.derived());
  for (const v1::Experiment& experiment : experiments_of(job)) text += experiment_text(experiment);
  return text + search_text(job);
}

}  // namespace pavior
