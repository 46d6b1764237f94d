// Whether a vector fits a study, by the reference and the definitions of the job file's manual.
#pragma once

#include "tests/oracle/jobs/reference/reference.h"

namespace pavior::oracle {

struct Measurement {
  const Experiment* experiment;
  const Series* series;
  const Reading* reading;
};

/// A draw, the model's value at each measurement, and the value of each constraint's expression.
struct Sample {
  Draw draw;
  std::vector<Estimate> model = {}, constrained = {};
};

/// What counts as a fit.
struct Criterion {
  int outliers = 0;
  double factor = 1;            ///< on the error bounds
  double threshold = HUGE_VAL;  ///< on the objective, with noise
};

/// The true value lies between its ends.
struct Bracket {
  double lo = 0, hi = 0;
};

/// Every answer is beyond the reference's doubt, so a sample may neither fit nor misfit.
class Judge {
 public:
  explicit Judge(const Study& study);

  const std::vector<Measurement>& measurements() const { return measurements_; }
  Reference& reference() { return reference_; }
  Sample sample(Draw draw);
  /// Of an expression of parameters and constants.
  Estimate value(const Draw& draw, const std::string& expression);

  bool meets(const Sample& sample, std::size_t measurement, double factor) const;
  bool meets_constraints(const Sample& sample) const;
  /// How many measurements with error bounds it may break.
  int most_broken(const Sample& sample, double factor) const;
  /// With noise, it meets the error bounds too.
  bool is_admissible(const Sample& sample) const;
  bool fits(const Sample& sample, const Criterion& criterion) const;
  bool misfits(const Sample& sample, const Criterion& criterion) const;

  Bracket objective(const Sample& sample, const Criterion& criterion) const;
  /// With noise, for the least objective and so many estimated parameters.
  double threshold(double least, int parameters) const;

 private:
  /// The measurements that share a deviation, by its name; those with a known one have none.
  using Groups = std::map<std::string, std::vector<std::size_t>>;

  Bracket allowed(std::size_t measurement, double factor) const;
  Bracket scaled_residual(const Sample& sample, std::size_t measurement) const;
  bool has_one_name() const { return noisy_.size() == 1 && !noisy_.contains(""); }

  const Study& study_;
  Reference reference_;
  std::vector<Measurement> measurements_;
  std::vector<std::size_t> bounded_;
  Groups noisy_;
};

}  // namespace pavior::oracle
