#include "server/service/calls/advice.h"

#include <fmt/format.h>

#include <cmath>
#include <numeric>
#include <set>

#include "common/input_error.h"
#include "server/paving/box.h"

namespace pavior {
namespace {

/// A vector this share of the prior's width from its end lies against it.
constexpr double kAgainstEnd = 1e-6;
/// A wait for the first measurement of so many times the span of them all is suspect.
constexpr double kLongWait = 5;
/// Of two parameters over the proved fits.
constexpr double kTradeOff = 0.95;
constexpr int kFewestFits = 12;

double number_in(const std::string& quotient) {
  char* end = nullptr;
  const double value = std::strtod(quotient.c_str(), &end);
  return *end == '/' ? value / std::strtod(end + 1, nullptr) : value;
}

class Adviser {
 public:
  Adviser(const v1::Job& job, const Problem& problem, v1::Summary& summary)
      : job_(job), problem_(problem), summary_(summary) {}

  void run() {
    const bool short_of_goal = summary_.status() != v1::Summary::CONVERGED && summary_.status() != v1::Summary::EMPTY;
    if (summary_.inner().count() > 0) {
      if (short_of_goal) name_far_end();
      if (short_of_goal) name_trade_off();
      return;
    }
    const bool misses = summary_.has_best() && summary_.best().objective().hi() > 1 && !summary_.has_likelihood();
    if (summary_.status() == v1::Summary::EMPTY || (short_of_goal && misses && !problem_.system.is_uncertain())) {
      name_long_wait();
      name_dose_at_measurement(job_);
      for (const v1::Experiment& experiment : job_.experiments()) name_dose_at_measurement(experiment);
      if (summary_.advice().empty()) name_ends_against_best();
    } else if (short_of_goal) {
      name_uncertain_value(job_);
      for (const v1::Experiment& experiment : job_.experiments()) name_uncertain_value(experiment);
    }
  }

 private:
  template <class... Values>
  void say(fmt::format_string<Values...> format, Values&&... values) {
    summary_.add_advice(fmt::format(format, std::forward<Values>(values)...));
  }

  std::string name(std::size_t axis) const { return in_quotes(problem_.parameters[problem_.axes[axis]]); }
  /// On the scale of the search.
  double scaled(std::size_t axis, double value) const { return problem_.logarithmic[axis] ? std::log10(value) : value; }

  void name_ends_against_best() {
    for (std::size_t v = 0; summary_.has_best() && v < problem_.axes.size(); ++v) {
      const double value = summary_.best().vector(problem_.axes[v]), x = scaled(v, value);
      const Bounds side = problem_.system.inputs[v];
      if (std::min(x - side.lo, side.hi - x) > kAgainstEnd * width(side)) continue;
      say("The best fit lies against the {} end of the prior of {}, {:.6g}, so the prior may be the cause: move that "
          "end.",
          x < middle(side) ? "lower" : "upper", name(v), value);
    }
  }

  void name_long_wait() {
    const System& system = problem_.system;
    const auto measured = [&](const Stop& stop) {
      return stop.observations_end > 0 && !problem_.sources[stop.observations_end - 1].is_constraint();
    };
    const auto first = std::ranges::find_if(system.stops, measured);
    if (first == system.stops.end() || system.rhs.states == 0) return;
    const double time = middle(first->time), wait = time - middle(system.start),
                 span = middle(system.stops.back().time) - time;
    if (span <= 0 || wait < kLongWait * span) return;
    say("The first measurement is {:.10g} units after t0 = {:.10g}, though all of them span only {:.10g}. If the "
        "initial "
        "values belong to the first one, write t0 = {:.10g}.",
        wait, middle(system.start), span, time);
  }

  template <class JobOrExperiment>
  void name_dose_at_measurement(const JobOrExperiment& run) {
    std::set<double> measured;
    for (const v1::Series& series : run.series()) {
      for (const v1::Measurement& m : series.measurements()) measured.insert(number_in(m.time()));
    }
    for (const v1::Dose& dose : run.doses()) {
      if (dose.measured_after() || dose.has_duration() || dose.has_rate() || said_of_doses_) continue;
      for (const v1::Text& first : dose.times()) {
        for (int k = 0; k < std::max(dose.count(), 1) && !said_of_doses_; ++k) {
          const double time = number_in(first.text()) + k * number_in(dose.every().text());
          said_of_doses_ = measured.contains(time);
          if (!said_of_doses_) continue;
          say("A measurement at the time of a dose, as at t = {:.10g}, is taken before the dose. If it was taken "
              "after, "
              "write measured = \"after\" in that [[doses]].",
              time);
        }
      }
    }
  }

  template <class JobOrExperiment>
  void name_uncertain_value(const JobOrExperiment& run) {
    for (const auto* list : {&run.initial(), &run.constants()}) {
      for (const v1::Quantity& q : *list) {
        if (!q.has_range() || q.range().lo().text() == q.range().hi().text() || !summary_.advice().empty()) continue;
        say("No vector is proved to fit for every {0} of {1} in [{2:.40}, {3:.40}], as an inner box must. If some {0} "
            "in that "
            "range would do, make it a parameter with that prior.",
            list == &run.initial() ? "start" : "value", in_quotes(q.name().text()), q.range().lo().text(),
            q.range().hi().text());
      }
    }
  }

  /// The end at which the undecided boxes reach furthest beyond the fits, for their range's width.
  void name_far_end() {
    double furthest = 1;
    std::string sentence;
    for (std::size_t v = 0; v < problem_.axes.size(); ++v) {
      const v1::Interval &outer = summary_.hull(problem_.axes[v]), &inner = summary_.inner().hull(problem_.axes[v]);
      const double span = scaled(v, inner.hi()) - scaled(v, inner.lo());
      for (const auto& [fit, open] : {std::pair(inner.lo(), outer.lo()), std::pair(inner.hi(), outer.hi())}) {
        const double beyond = std::abs(scaled(v, open) - scaled(v, fit)) / (span + kTiny);
        if (beyond <= furthest) continue;
        furthest = beyond;
        sentence = fmt::format(
            "No fit is known with {} {} {:.4g}, but it is undecided as far as {:.4g}. If you can rule that out on "
            "other grounds, {} end of its prior.",
            name(v), open < fit ? "below" : "above", fit, open,
            open < fit ? "raise the lower" : "bring down the upper");
      }
    }
    if (!sentence.empty()) summary_.add_advice(sentence);
  }

  /// Over the proved fits, less their mean, and of length 1.
  std::vector<double> deviations(std::size_t axis) const {
    std::vector<double> values;
    for (int i = problem_.axes[axis]; i < summary_.fits_size(); i += job_.parameters_size())
      values.push_back(scaled(axis, summary_.fits(i)));
    const double mean = std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
    for (double& value : values) value -= mean;
    const double length = std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), kTiny));
    for (double& value : values) value /= length;
    return values;
  }

  void name_trade_off() {
    if (summary_.fits_size() < kFewestFits * job_.parameters_size()) return;
    double strongest = 0;
    std::pair<std::size_t, std::size_t> pair;
    for (std::size_t u = 0; u < problem_.axes.size(); ++u) {
      const std::vector<double> own = deviations(u);
      for (std::size_t v = 0; v < u; ++v) {
        const double correlation = std::inner_product(own.begin(), own.end(), deviations(v).begin(), 0.0);
        if (std::abs(correlation) > std::abs(strongest)) strongest = correlation, pair = {v, u};
      }
    }
    if (std::abs(strongest) < kTradeOff) return;
    say("{} and {} trade off: over the proved fits their correlation is {:.2f}. Fixing either, or estimating their {} "
        "in the "
        "place of one, would shorten the search most.",
        name(pair.first), name(pair.second), strongest, strongest > 0 ? "ratio" : "product");
  }

  const v1::Job& job_;
  const Problem& problem_;
  v1::Summary& summary_;
  bool said_of_doses_ = false;
};

}  // namespace

void advise(const v1::Job& job, const Problem& problem, v1::Summary& summary) { Adviser(job, problem, summary).run(); }

}  // namespace pavior
