// The solutions of a study in plain doubles. They share no code with the product.
#pragma once

#include "tests/oracle/jobs/reference/expression.h"
#include "tests/oracle/jobs/study.h"

namespace pavior::oracle {

struct Estimate {
  double value = 0;         ///< NaN if it is undefined
  double error = INFINITY;  ///< infinite if the reference gave up

  bool is_known() const { return std::isfinite(value + error); }
  bool is_undefined() const { return std::isnan(value) && error == 0; }
  /// Beyond doubt.
  bool is_outside(double lo, double hi) const { return value + error < lo || value - error > hi; }
  bool is_inside(double lo, double hi) const { return lo <= value - error && value + error <= hi; }
};

struct Probe {
  std::string expression;
  int tick;
  double predictor = 0;
};

class Reference {
 public:
  explicit Reference(const Study& study);

  /// Each error is judged from two integrations with different tolerances.
  std::vector<Estimate> values(const Draw& draw, const Experiment& experiment, const std::vector<Probe>& probes);

 private:
  class Course;
  struct Definition {
    int slot;
    const Expression* expression;
  };

  const Expression& compiled(const std::string& text);

  const Study& study_;
  Variables variables_;
  std::map<std::string, Expression> expressions_;
  std::vector<Definition> definitions_, rates_;
};

}  // namespace pavior::oracle
