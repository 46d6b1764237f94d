#include "client/report/likelihood_text.h"

#include <fmt/format.h>

#include <cmath>

#include "client/report/summary_text.h"
#include "common/input_error.h"

namespace pavior {
namespace {

constexpr int kModesShown = 10;
/// A positive range whose ends are this far apart gives no more than the order of magnitude.
constexpr double kLooseRatio = 100;

std::string deviations_text(const v1::Likelihood& likelihood) {
  std::vector<std::string> terms;
  for (const v1::Likelihood::Deviation& d : likelihood.deviations())
    terms.push_back(fmt::format("{:.4g} for {}", d.estimate(), in_quotes(d.name())));
  return terms.empty() ? "" : fmt::format("The noise's standard deviation is about {}.\n", fmt::join(terms, ", "));
}

}  // namespace

TextTable derived_rows(const v1::Summary& summary) {
  TextTable rows;
  for (const v1::Derived& value : summary.derived()) {
    if (!value.has_hull()) continue;
    rows.push_back({value.name(), range_text(value.hull(), true),
                    value.has_inner_hull() ? range_text(value.inner_hull(), false) : "none", "(derived)"});
  }
  return rows;
}

TextTable modes_table(const Result& result) {
  const auto& modes = result.summary.likelihood().modes();
  if (modes.size() < 2) return {};
  TextTable rows{{"best of", "objective"}};
  rows[0].insert(rows[0].end(), result.job.parameters().begin(), result.job.parameters().end());
  for (int m = 0; m < std::min(modes.size(), kModesShown); ++m) {
    rows.push_back({fmt::format("mode {}", m + 1), directed_decimal(modes[m].objective(), 6, true)});
    for (const double x : modes[m].vector()) rows.back().push_back(fmt::format("{:.6g}", x));
    rows.back().resize(rows[0].size());
  }
  return rows;
}

std::string threshold_text(const Result& result) {
  if (!result.summary.has_likelihood()) return "";
  const v1::Likelihood& likelihood = result.summary.likelihood();
  if (std::isinf(likelihood.threshold())) return "No vector could be evaluated, so there is no threshold yet.\n";
  const std::string level = fmt::format("{:.10g}%", 100 * likelihood.confidence());
  return fmt::format("A vector fits if its objective is at most {:.7g}{}.\n", likelihood.threshold(),
                     likelihood.confidence() == 0 ? ", as the job says"
                     : likelihood.joint()         ? ": the set is the " + level + " confidence region of all parameters"
                                                  : ": each range is a " + level + " profile-likelihood interval") +
         (likelihood.confidence() == 0
              ? ""
              : "The set is proved for that threshold. The level is not proved: it rests on the noise model.\n") +
         deviations_text(likelihood);
}

std::string undetermined_text(const Result& result) {
  std::string text;
  for (const int i : result.job.axes()) {
    if (!result.summary.has_likelihood() || i >= result.summary.inner().hull_size()) continue;
    const auto [below, above] = bounded_by(result, i);
    const v1::Interval& fitted = result.summary.inner().hull(i);
    const std::string name = printable(result.job.parameters(i));
    if (below == "prior" && above == "prior") {
      text += fmt::format("The data do not determine {}: both ends of its prior fit.\n", name);
    } else if (below == "prior" || above == "prior") {
      text += fmt::format("The data give {} no {} bound: the {} end of its prior fits.\n", name,
                          below == "prior" ? "lower" : "upper", below == "prior" ? "low" : "high");
    } else if (fitted.lo() > 0 && fitted.hi() > kLooseRatio * fitted.lo()) {
      text += fmt::format("The data hardly determine {}: values that fit differ by a factor of {:.3g}.\n", name,
                          fitted.hi() / fitted.lo());
    }
  }
  return text;
}

std::string proof_text(const Result& result) {
  if (!result.summary.has_likelihood()) return "";
  return "It is proved that no vector of the prior outside these ranges has an objective within the threshold, so no "
         "mode is missed. The confidence level takes the equations as true and the noise as normal "
         "and independent, and is exact only for a model that is linear in its parameters, with known deviations or "
         "one unknown.";
}

std::string fit_text(const std::string& title, const Result& result) {
  const v1::Summary& s = result.summary;
  std::string text = title.empty() ? "" : printable(title) + "\n";
  text += s.status() == v1::Summary::CONVERGED ? "The best fit is proved, to within the tolerance." : verdict_text(s);
  text += "\n" + warnings_text(s.warnings());
  if (!s.has_best()) return text + "No vector could be evaluated that meets all conditions.\n" + cost_text(s);
  std::vector<std::string> values;
  for (int i = 0; i < std::min(s.best().vector_size(), result.job.parameters_size()); ++i)
    values.push_back(fmt::format("  {} = {:.10g}\n", printable(result.job.parameters(i)), s.best().vector(i)));
  return text +
         fmt::format("\n{}\nIts objective is at most {}. No vector of the prior has one below {}.\n",
                     fmt::join(values, ""), directed_decimal(s.best().objective().hi(), 7, true),
                     directed_decimal(s.best().objective().lo(), 7, false)) +
         deviations_text(s.likelihood()) + cost_text(s);
}

}  // namespace pavior
