#include "client/report/series_plot.h"

#include <fmt/core.h>

#include "client/report/job_text.h"

namespace pavior {
namespace {

constexpr int kMostPoints = 500;
constexpr int kCurveSteps = 200;      // two pixels each
constexpr double kFirstShare = 1e-4;  // of the span: an output such as log(t) has no value at t0 itself
constexpr double kDecadesForLogAxis = 2;

bool is_blamed(const v1::Measurement& m, const SeriesPlot& plot, const v1::Summary& summary) {
  return std::ranges::any_of(
      summary.conflict().empty() ? summary.broken() : summary.conflict(), [&](const v1::Citation& c) {
        return c.measurement().line() == m.line() && c.measurement().time() == m.time() &&
               c.measurement().value() == m.value() && c.output() == plot.output && c.experiment() == plot.experiment;
      });
}

double bound_of(const v1::Series& series, const v1::Measurement& m) {
  return rough_value(m.abs().empty() ? series.abs().text() : m.abs()) +
         rough_value(m.rel().empty() ? series.rel().text() : m.rel()) * std::abs(rough_value(m.value()));
}

/// 0 if it is to be estimated, and was not.
double deviation_of(const v1::Noise& noise, const v1::Measurement& m, const v1::Likelihood& likelihood) {
  const bool stated = noise.has_sd() || noise.has_rel_sd() || !m.sd().empty();
  const double known = !stated ? 1
                               : rough_value(m.sd().empty() ? noise.sd().text() : m.sd()) +
                                     rough_value(noise.rel_sd().text()) * std::abs(rough_value(m.value()));
  if (!noise.has_estimated()) return known;
  const auto estimated =
      std::ranges::find(likelihood.deviations(), noise.estimated().text(), &v1::Likelihood::Deviation::name);
  return estimated == likelihood.deviations().end() ? 0 : known * estimated->estimate();
}

std::string with_unit(const std::string& name, const std::string& unit) {
  return unit.empty() ? name : fmt::format("{} ({})", name, unit);
}

SeriesPlot plot_of(const v1::Job& job, const v1::Experiment& experiment, const v1::Series& series,
                   const v1::Summary& summary) {
  const auto& predictors = experiment.predictors().empty() ? job.predictors() : experiment.predictors();
  const bool timed = !series.measurements(0).time().empty() || predictors.empty();
  const double factor = job.has_error_factor() ? rough_value(job.error_factor().text()) : 1;
  SeriesPlot plot;
  plot.experiment = experiment.name().text();
  plot.output = series.output().text();
  plot.measurements = series.measurements_size();
  plot.noisy = series.has_noise();
  plot.log_residuals = series.noise().logarithmic();
  const int stride = plot.measurements / (kMostPoints + 1) + 1;
  for (int i = 0; i < plot.measurements; ++i) {
    const v1::Measurement& m = series.measurements(i);
    const bool blamed = is_blamed(m, plot, summary);
    if (i % stride != 0 && !blamed) continue;
    plot.points.push_back(
        {m, rough_value(timed || m.predictors().empty() ? m.time() : m.predictors(0)), rough_value(m.value()),
         plot.noisy ? deviation_of(series.noise(), m, summary.likelihood()) : factor * bound_of(series, m), blamed});
  }
  std::ranges::stable_sort(plot.points, {}, &PlotPoint::x);
  const double first = plot.points[0].x, middle = plot.points[plot.points.size() / 2].x, last = plot.points.back().x;
  // As in a series of dilutions, whose points would otherwise crowd at the left.
  const bool decades = !timed && first > 0 && std::log10(last / first) >= kDecadesForLogAxis && middle < last / 5;
  plot.x = {first, last, decades, with_unit(timed ? "t" : predictors[0].text(), series.time_unit())};
  plot.y = {plot.points[0].value, plot.points[0].value, plot.log_residuals && plot.points[0].value > 0,
            with_unit(plot.output, series.unit())};
  for (const PlotPoint& point : plot.points) {
    for (const double end : {plot.lower_end(point), plot.upper_end(point)}) plot.y.include(end);
  }
  return plot;
}

/// Measurements that only ask for the model's value. None if the model depends on more than the abscissa.
std::vector<v1::Measurement> curve_probes(const SeriesPlot& plot, const std::string& t0) {
  v1::Measurement probe = plot.points[0].measurement;
  const bool timed = !probe.time().empty();
  if (probe.predictors_size() != (timed ? 0 : 1)) return {};
  svg::Axis span = plot.x;
  if (timed) span.lo = rough_value(t0);
  std::vector<v1::Measurement> probes;
  for (int i = 0; i <= kCurveSteps && span.lo < span.hi; ++i) {
    const std::string x =
        fmt::format("{}", span.at(timed && i == 0 ? kFirstShare : static_cast<double>(i) / kCurveSteps));
    timed ? probe.set_time(x) : probe.set_predictors(0, x);
    probes.push_back(probe);
  }
  return probes;
}

template <class JobOrExperiment>
void take_middles(JobOrExperiment& run) {
  for (auto* quantities : {run.mutable_constants(), run.mutable_initial()}) {
    for (v1::Quantity& q : *quantities) {
      if (!q.has_range()) continue;
      const std::string middle = fmt::format("(({}) + ({}))/2", q.range().lo().text(), q.range().hi().text());
      q.mutable_expression()->set_text(middle);
    }
  }
}

double middle_of(const v1::Interval& range) {
  const double middle = 0.5 * range.lo() + 0.5 * range.hi();
  return std::isfinite(middle) ? middle : NAN;
}

/// `request` has the job, and in its series only the measurements of the plots, each followed by its probes.
void add_best_fit(v1::ResidualsRequest request, const Result& result, const Residuals& residuals,
                  std::vector<SeriesPlot>& plots) {
  take_middles(*request.mutable_job());
  for (v1::Experiment& experiment : *request.mutable_job()->mutable_experiments()) take_middles(experiment);
  const v1::Best& best = result.summary.best();
  for (int i = 0; i < std::min(best.vector_size(), result.job.parameters_size()); ++i) {
    v1::Quantity& value = *request.add_at();
    value.mutable_name()->set_text(result.job.parameters(i));
    value.mutable_expression()->set_text(fmt::format("{}", best.vector(i)));
  }
  const v1::ResidualRows answer = residuals(request);
  int row = 0;
  const auto next = [&] { return row < answer.rows_size() ? middle_of(answer.rows(row++).model()) : NAN; };
  for (SeriesPlot& plot : plots) {
    for (PlotPoint& point : plot.points) point.model = next();
    for (auto& [x, y] : plot.curve) y = next();
  }
}

}  // namespace

std::vector<SeriesPlot> series_plots(const v1::Job& job, const Result& result, int most, const Residuals& residuals) {
  std::vector<SeriesPlot> plots;
  v1::ResidualsRequest request;
  v1::Job& asked = *request.mutable_job() = job;
  const std::vector<v1::Experiment> experiments = experiments_of(job);
  for (int e = 0; e < std::ssize(experiments); ++e) {
    const v1::Experiment& experiment = experiments[e];
    const std::string t0 = experiment.has_t0() ? experiment.t0().text() : job.has_t0() ? job.t0().text() : "0";
    for (v1::Series& series :
         job.experiments().empty() ? *asked.mutable_series() : *asked.mutable_experiments(e)->mutable_series()) {
      const bool drawn = !series.measurements().empty() && std::ssize(plots) < most;
      if (drawn) plots.push_back(plot_of(job, experiment, series, result.summary));
      series.clear_measurements();
      if (!drawn) continue;
      for (const PlotPoint& point : plots.back().points) *series.add_measurements() = point.measurement;
      for (const v1::Measurement& probe : curve_probes(plots.back(), t0)) {
        *series.add_measurements() = probe;
        plots.back().curve.emplace_back(rough_value(probe.time().empty() ? probe.predictors(0) : probe.time()), NAN);
      }
    }
  }
  if (result.summary.has_best()) add_best_fit(std::move(request), result, residuals, plots);
  return plots;
}

}  // namespace pavior
