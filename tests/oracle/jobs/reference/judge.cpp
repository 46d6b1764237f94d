#include "tests/oracle/jobs/reference/judge.h"

#include <algorithm>

namespace pavior::oracle {
namespace {

/// Of the gamma and beta distributions, from their hypergeometric series. `ratio(k)` is term k + 1 over term k.
template <class Ratio>
double series_sum(Ratio ratio) {
  double sum = 0, term = 1;
  for (int k = 0; term > 1e-17 * sum; ++k) {
    sum += term;
    term *= ratio(k);
  }
  return sum;
}

double chi_square_share(double x, int degrees) {
  const double a = degrees / 2.0, z = x / 2;
  return std::exp(a * std::log(z) - z - std::lgamma(a + 1)) * series_sum([&](int k) { return z / (a + k + 1); });
}

double beta_share(double x, double a, double b) {
  if (x > 0.5) return 1 - beta_share(1 - x, b, a);
  const double scale = std::lgamma(a + b) - std::lgamma(a + 1) - std::lgamma(b);
  return std::exp(a * std::log(x) + b * std::log1p(-x) + scale) *
         series_sum([&](int k) { return x * (a + b + k) / (a + k + 1); });
}

template <class Rising>
double quantile(Rising share, double level, double hi) {
  double lo = 0;
  for (int i = 0; i < 60; ++i) (share((lo + hi) / 2) < level ? lo : hi) = (lo + hi) / 2;
  return hi;
}

}  // namespace

Judge::Judge(const Study& study) : study_(study), reference_(study) {
  for (const Experiment& experiment : study.experiments) {
    for (const Series& series : experiment.measured) {
      for (const Reading& reading : series.rows) {
        (series.noise ? noisy_[series.noise->estimated] : bounded_).push_back(measurements_.size());
        measurements_.push_back({&experiment, &series, &reading});
      }
    }
  }
}

Sample Judge::sample(Draw draw) {
  Sample sample{std::move(draw)};
  for (const Experiment& experiment : study_.experiments) {
    std::vector<Probe> probes;
    for (const Measurement& m : measurements_) {
      if (m.experiment == &experiment) probes.push_back({m.series->name, m.reading->tick, m.reading->predictor});
    }
    const std::vector<Estimate> values = reference_.values(sample.draw, experiment, probes);
    sample.model.insert(sample.model.end(), values.begin(), values.end());
  }
  for (const Quantity& constraint : study_.constraints)
    sample.constrained.push_back(value(sample.draw, constraint.expression));
  return sample;
}

Estimate Judge::value(const Draw& draw, const std::string& expression) {
  return reference_.values(draw, study_.experiments[0], {{expression, study_.start}})[0];
}

Bracket Judge::allowed(std::size_t measurement, double factor) const {
  const Reading& reading = *measurements_[measurement].reading;
  const double bound = factor * measurements_[measurement].series->bound(reading);
  return {reading.limit == '<' ? -HUGE_VAL : reading.value - bound,
          reading.limit == '>' ? HUGE_VAL : reading.value + bound};
}

bool Judge::meets(const Sample& sample, std::size_t measurement, double factor) const {
  const auto [lo, hi] = allowed(measurement, factor);
  return sample.model[measurement].is_inside(lo, hi);
}

bool Judge::meets_constraints(const Sample& sample) const {
  return std::ranges::equal(sample.constrained, study_.constraints,
                            [](const Estimate& value, const Quantity& c) { return value.is_inside(c.lo, c.hi); });
}

int Judge::most_broken(const Sample& sample, double factor) const {
  return static_cast<int>(std::ranges::count_if(bounded_, [&](std::size_t m) { return !meets(sample, m, factor); }));
}

bool Judge::is_admissible(const Sample& sample) const {
  return meets_constraints(sample) && (noisy_.empty() || most_broken(sample, 1) == 0);
}

bool Judge::fits(const Sample& sample, const Criterion& criterion) const {
  if (!meets_constraints(sample) || most_broken(sample, criterion.factor) > criterion.outliers) return false;
  if (noisy_.empty()) return true;
  const double most = objective(sample, criterion).hi;
  return most <= criterion.threshold && most < HUGE_VAL;
}

bool Judge::misfits(const Sample& sample, const Criterion& criterion) const {
  const auto misses = [](const Estimate& value, Bracket range) {
    return value.is_undefined() || value.is_outside(range.lo, range.hi);
  };
  for (std::size_t c = 0; c < study_.constraints.size(); ++c) {
    if (misses(sample.constrained[c], {study_.constraints[c].lo, study_.constraints[c].hi})) return true;
  }
  const auto broken = std::ranges::count_if(
      bounded_, [&](std::size_t m) { return misses(sample.model[m], allowed(m, criterion.factor)); });
  return broken > criterion.outliers || (!noisy_.empty() && objective(sample, criterion).lo > criterion.threshold);
}

/// Its size, over the error bound or the deviation. On the allowed side of a limit of detection it is zero.
Bracket Judge::scaled_residual(const Sample& sample, std::size_t measurement) const {
  const auto& [experiment, series, reading] = measurements_[measurement];
  const Estimate& model = sample.model[measurement];
  if (!model.is_known()) return {model.is_undefined() ? HUGE_VAL : 0, HUGE_VAL};
  const auto residual = [logarithmic = series->noise && series->noise->logarithmic, value = reading->value](double y) {
    return !logarithmic ? y - value : y > 0 ? std::log(y / value) : -HUGE_VAL;
  };
  Bracket r{residual(model.value - model.error), residual(model.value + model.error)};
  if (reading->limit == '<') r = {std::max(r.lo, 0.0), std::max(r.hi, 0.0)};
  if (reading->limit == '>') r = {std::min(r.lo, 0.0), std::min(r.hi, 0.0)};
  const double scale = series->noise ? series->noise->deviation(*reading) : series->bound(*reading);
  return {std::max({r.lo, -r.hi, 0.0}) / scale, std::max(-r.lo, r.hi) / scale};
}

Bracket Judge::objective(const Sample& sample, const Criterion& criterion) const {
  if (noisy_.empty()) {
    std::vector<double> lo(criterion.outliers + 1), hi = lo;
    for (const std::size_t m : bounded_) {
      lo.push_back(scaled_residual(sample, m).lo / criterion.factor);
      hi.push_back(scaled_residual(sample, m).hi / criterion.factor);
    }
    for (std::vector<double>* ends : {&lo, &hi}) std::ranges::sort(*ends, std::greater());
    return {lo[criterion.outliers], hi[criterion.outliers]};
  }
  Bracket total;
  for (const auto& [name, members] : noisy_) {
    Bracket sum;
    for (const std::size_t m : members) {
      const Bracket r = scaled_residual(sample, m);
      sum = {sum.lo + r.lo * r.lo, sum.hi + r.hi * r.hi};
    }
    const auto n = static_cast<double>(members.size());
    if (!name.empty() && !has_one_name()) sum = {n * std::log(sum.lo / n), n * std::log(sum.hi / n)};
    total = {total.lo + sum.lo, total.hi + sum.hi};
  }
  return total;
}

// With one name, 1 + q F / (n - d) is 1 / (1 - B), for B the quantile of a beta distribution.
double Judge::threshold(double least, int parameters) const {
  if (study_.threshold) return *study_.threshold;
  const int degrees = study_.joint ? std::max(parameters, 1) : 1;
  const double level = study_.confidence.value_or(0.95);
  if (!has_one_name()) return least + quantile([&](double x) { return chi_square_share(x, degrees); }, level, 100);
  const auto spare = static_cast<double>(std::ssize(noisy_.begin()->second) - parameters);
  return least / (1 - quantile([&](double x) { return beta_share(x, degrees / 2.0, spare / 2); }, level, 1));
}

}  // namespace pavior::oracle
