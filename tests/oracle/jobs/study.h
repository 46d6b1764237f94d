// What a job means, apart from how its files say it.
#pragma once

#include <fmt/core.h>

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace pavior::oracle {

/// All times lie on one coarse grid, so that doses, switches, rows of inputs and measurements often coincide.
constexpr int kTicksInUnit = 20;
inline double time_of(int tick) { return static_cast<double>(tick) / kTicksInUnit; }

/// The double nearest to a decimal of so many digits, which therefore prints as that decimal.
inline double with_digits(double x, int digits) { return std::stod(fmt::format("{:.{}g}", x, digits)); }

constexpr const char* kPredictor = "w";
/// A job must define it, and the reference knows it.
constexpr const char* kUserFunction = "saturate(a, b) = a^2/(b + a^2)";

/// An expression, or else a range.
struct Quantity {
  std::string name, expression = {};
  double lo = 0, hi = 0;
  std::string written = {};  ///< what the job says in place of the expression, if anything

  bool operator==(const Quantity&) const = default;
};

struct Parameter {
  std::string name;
  double lo, hi;
  bool logarithmic = false;
  std::optional<double> guess = {};
};

struct Reading {
  int tick;
  double value;
  std::optional<double> abs = {}, rel = {};  ///< in place of those of its series
  char limit = 0;                            ///< '<' or '>'
  std::optional<double> sd = {};
  double predictor = 0;

  bool operator==(const Reading&) const = default;
};

struct Noise {
  std::optional<double> sd, rel_sd;
  std::string estimated;  ///< the name of an unknown factor on those
  bool logarithmic = false;

  double deviation(const Reading& row) const {
    const bool plain = !estimated.empty() && !rel_sd;
    return row.sd.value_or(sd.value_or(plain ? 1 : 0)) + rel_sd.value_or(0) * std::abs(row.value);
  }
  bool operator==(const Noise&) const = default;
};

/// The measurements of an output, or the rows of an input in the order of time.
struct Series {
  std::string name;
  std::vector<Reading> rows = {};
  std::optional<double> abs = {}, rel = {};
  bool linear = false;              ///< of an input: it is not held
  std::optional<Noise> noise = {};  ///< in place of bounds

  double bound(const Reading& row) const {
    return row.abs.value_or(abs.value_or(0)) + row.rel.value_or(rel.value_or(0)) * std::abs(row.value);
  }
  bool operator==(const Series&) const = default;
};

struct Dose {
  std::string to, amount;
  std::vector<int> at;
  int every = 0, count = 1;
  std::string lag = {}, duration = {};  ///< expressions. With a duration it is an infusion.
  bool sets = false;                    ///< the state takes the amount as its value, before any dose of the same moment
  bool measured_after = false;

  std::vector<int> ticks() const {
    std::vector<int> all;
    for (const int first : at) {
      for (int i = 0; i < count; ++i) all.push_back(first + i * every);
    }
    return all;
  }
};

/// The keys of [steady_state]. The reference has the closed form in `initial` instead.
struct Resting {
  std::vector<Quantity> constants, initial, ranges;
};

/// With all that it takes from the job. An uncertain constant that equals the first experiment's is the same unknown.
struct Experiment {
  std::string name;  ///< empty if the job has no [experiments]
  std::vector<Quantity> constants, initial;
  std::vector<Series> inputs, measured;
  std::vector<Dose> doses;
  Resting resting;
  int start = 0;  ///< the tick of its t0
};

/// A vector of parameters, and a choice of all uncertain values.
struct Draw {
  std::vector<double> parameters;
  std::uint64_t seed = 0;
};

struct Study {
  /// The job's equations. Its implicit and algebraic ones are built backwards from the explicit system below, which the
  /// product is never shown.
  std::vector<std::string> equations;
  std::vector<Quantity> algebraic;

  std::vector<Quantity> definitions;  ///< each after those that it uses
  std::vector<Quantity> rates;        ///< by the name of the state
  bool stiff = false;
  bool partial = false;  ///< some expression may be undefined

  int start = 0, end = 0;      ///< the tick of the latest t0, and that of the last measurement or later
  std::vector<int> landmarks;  ///< the ticks at which something happens
  std::vector<Parameter> parameters;
  std::vector<Experiment> experiments;
  std::vector<std::string> outputs;  ///< expressions that are worth measuring or predicting

  bool has_predictor = false;         ///< named by `kPredictor`
  std::vector<Quantity> constraints;  ///< each expression must lie in the range
  std::vector<Quantity> derived;

  int outliers = 0;
  bool noisy = false, joint = false;
  std::optional<double> confidence, threshold;
  Draw hidden;  ///< which made the data
};

}  // namespace pavior::oracle
