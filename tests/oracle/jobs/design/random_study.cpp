#include "tests/oracle/jobs/design/random_study.h"

#include <algorithm>

#include "tests/oracle/jobs/reference/judge.h"

namespace pavior::oracle {
namespace {

constexpr double kLargestValue = 1e4;
/// The hidden vector keeps this share of a bound clear, so that the reference can tell that it fits.
constexpr double kClearance = 2e-4;

class Experimenter {
 public:
  Experimenter(Study& study, test::Dice& dice) : study_(study), dice_(dice), reference_(study) {}

  /// False if the hidden solution blows up, or is beyond the reference.
  bool measure() && {
    for (Experiment& experiment : study_.experiments) {
      const int last =
          study_.rates.empty() || dice_.chance(0.7) ? study_.end : dice_.between(study_.start + 1, study_.end);
      for (int i = dice_.between(1, 2); i > 0; --i) {
        const std::string output = dice_.among(study_.outputs);
        if (std::ranges::count(experiment.measured, output, &Series::name) > 0) continue;
        if (!add_series(experiment, output, last)) return false;
      }
    }
    for (Quantity& constraint : study_.constraints) bound(constraint);
    if (study_.noisy) return choose_level();
    if (dice_.chance(0.25)) study_.outliers = dice_.between(1, 2);
    const int spoiled = dice_.chance(0.12) ? study_.outliers + 1 : dice_.between(0, study_.outliers);
    for (int i = 0; i < spoiled; ++i) spoil();
    return true;
  }

 private:
  template <class T>
  T& any_of(std::vector<T>& items) {
    return items[dice_.between(0, static_cast<int>(items.size()) - 1)];
  }

  bool add_series(Experiment& experiment, const std::string& output, int last) {
    const bool noisy = study_.noisy && (experiment.measured.empty() || dice_.chance(0.6));
    std::vector<Probe> probes{{output, last}};
    for (int i = noisy ? dice_.between(5, 8) : dice_.between(0, 4); i > 0; --i) {
      const int tick = dice_.chance(0.35) ? dice_.among(study_.landmarks) : dice_.between(study_.start, last);
      probes.push_back({output, std::min(tick, last)});
    }
    for (Probe& probe : probes) {
      if (study_.has_predictor) probe.predictor = 0.25 * dice_.between(1, study_.rates.empty() ? 16 : 3);
    }
    const std::vector<Estimate> truth = reference_.values(study_.hidden, experiment, probes);
    const std::vector<Estimate> other = reference_.values({study_.hidden.parameters, dice_.seed()}, experiment, probes);
    double size = 0.01, spread = 0;
    for (std::size_t i = 0; i < probes.size(); ++i) {
      if (truth[i].is_undefined() && study_.partial && !noisy) continue;
      if (!truth[i].is_inside(-kLargestValue, kLargestValue)) return false;
      size = std::max(size, std::abs(truth[i].value));
      if (other[i].is_known()) spread = std::max(spread, std::abs(other[i].value - truth[i].value));
    }
    // Bounds near what the uncertain values alone cause are where an inner box is hardest to get right.
    const double precision = std::pow(10, -0.5 - 2 * dice_.share());
    const double abs = with_digits(size * precision + 2 * spread * dice_.share(), 2), rel = with_digits(precision, 1);
    Series series{output};
    for (std::size_t i = 0; i < probes.size(); ++i)
      series.rows.push_back({.tick = probes[i].tick, .value = truth[i].value, .predictor = probes[i].predictor});
    noisy ? add_noise(series, abs, rel) : add_bounds(series, abs, rel);
    experiment.measured.push_back(std::move(series));
    return true;
  }

  void add_noise(Series& series, double sd, double rel_sd) {
    const bool positive = std::ranges::min(series.rows, {}, &Reading::value).value > 0.01;
    const int kind = dice_.between(0, positive ? 8 : 4);
    Noise noise;
    if (kind == 0 || kind == 1 || kind == 5) noise.sd = sd;
    if (kind == 1) noise.rel_sd = rel_sd;
    if (kind == 3 || kind == 4 || kind > 6) noise.estimated = dice_.among<const char*>({"unknown", "unknown", "assay"});
    if (kind == 6) noise.sd = rel_sd;
    if (kind == 8) noise.rel_sd = 1;
    noise.logarithmic = kind == 6 || kind == 7;
    for (Reading& row : series.rows) {
      if (kind == 2 || (kind == 5 && dice_.chance(0.5))) row.sd = with_digits(sd * (0.5 + dice_.share()), 2);
      double normal = 0;
      for (int i = 0; i < 3; ++i) normal += 2 * dice_.share() - 1;
      row.value = with_digits(kind > 5 ? row.value * std::exp(normal * rel_sd) : row.value + normal * sd, 7);
    }
    series.noise = noise;
  }

  bool choose_level() {
    study_.joint = dice_.chance(0.3);
    if (dice_.chance(0.3)) study_.confidence = dice_.among({0.5, 0.68, 0.99});
    Judge judge(study_);
    const double objective = judge.objective(judge.sample(study_.hidden), {}).hi;
    if (!std::isfinite(objective)) return false;
    if (dice_.chance(0.8)) return true;
    study_.joint = false;
    study_.confidence.reset();
    study_.threshold = with_digits(objective + std::abs(objective) * dice_.among({-0.5, 0.01, 0.5}), 6);
    return true;
  }

  /// Near the hidden vector, so that it cuts through the set.
  void bound(Quantity& constraint) {
    const double value = Judge(study_).value(study_.hidden, constraint.expression).value;
    const int sides = dice_.between(0, 4);
    constraint.lo = sides < 2 ? -HUGE_VAL : with_digits(value - dice_.among({0.001, 0.02, 0.2}), 6);
    constraint.hi = sides > 2 ? HUGE_VAL : with_digits(value + dice_.among({0.001, 0.02, 0.2}), 6);
  }

  void add_bounds(Series& series, double abs, double rel) {
    const int kind = dice_.between(0, 7);
    if (kind != 0) series.abs = abs;
    if (kind == 1 || kind == 2) series.rel = rel;
    for (Reading& row : series.rows) {
      if (kind == 0 || (kind == 2 && dice_.chance(0.5))) row.abs = with_digits(abs * (0.5 + dice_.share()), 2);
      if (kind == 3 || (kind == 2 && dice_.chance(0.5))) row.rel = with_digits(rel * (0.5 + dice_.share()), 2);
      add_error(series, row);
    }
  }

  /// Any value meets the measurement of one that is undefined, so only being undefined keeps a vector from fitting.
  void add_error(const Series& series, Reading& row) {
    if (std::isnan(row.value)) {
      row.value = kLargestValue;
      row.limit = '<';
      return;
    }
    const double truth = row.value;
    double share = dice_.chance(0.3) ? dice_.among({-1, 1}) : dice_.share() - 0.5;
    share *= 1 - kClearance;
    for (int i = 0; i < 20; ++i) row.value = truth + share * series.bound(row);  // which depends on the value
    row.value = with_digits(row.value, 9);
    if (dice_.chance(0.1)) row.limit = dice_.among({'<', '>'});
  }

  void spoil() {
    Series& series = any_of(any_of(study_.experiments).measured);
    Reading& row = any_of(series.rows);
    const int direction = row.limit == '<' ? -1 : row.limit == '>' ? 1 : dice_.among({-1, 1});
    row.value = with_digits(row.value + direction * series.bound(row) * dice_.among({2.2, 4.0, 20.0}), 9);
  }

  Study& study_;
  test::Dice& dice_;
  Reference reference_;
};

}  // namespace

Study random_study(test::Dice& dice) {
  for (;;) {
    Study study = random_design(dice);
    if (Experimenter(study, dice).measure()) return study;
  }
}

}  // namespace pavior::oracle
