// Columns of a table that the equations may name. A row is the solution for which they are constants with its values.
#pragma once

#include <map>

#include "server/model/request/experiments.h"

namespace pavior {

const google::protobuf::RepeatedPtrField<v1::Text>& predictors_of(const v1::Job& job, int experiment);

/// All functions throw `InputError`.
class Predictors {
 public:
  explicit Predictors(const v1::Job& job);

  /// The least and the largest value that a name takes.
  std::pair<Rational, Rational> range(const std::string& name) const { return ranges_[index_of(name)]; }
  /// Makes room for a value that is no measurement's. Models that were made before do not have it.
  void include(const std::string& name, const Rational& value);

  /// A value for each name of the job, in an order of its own.
  std::vector<Rational> row(int experiment, const v1::Series& series, const v1::Measurement& measurement) const;
  /// Any row in which this predictor, if one is named, has this value.
  std::vector<Rational> row_with(const std::string& name, const Rational& value) const;

  /// The name of the experiment's predictor; empty if it has none.
  std::string only_one(int experiment) const;

  /// The experiment's model. A predictor is a number if `fixed` holds its place in a row, and else an input.
  Run make_run(int experiment, const std::map<int, Rational>& fixed = {}) const;

  /// The places in a row of the predictors that are inputs which these expressions depend on.
  std::vector<int> used_by(const Model& model, std::span<const Expr> expressions) const;
  /// Likewise of the states. Rows that differ in one of these need solutions of their own.
  std::vector<int> used_by_states(const Model& model) const;

  /// For each place in a row, the model's input, or -1.
  std::vector<int> inputs_of(const Model& model) const;

 private:
  int index_of(const std::string& name) const;

  const v1::Job& job_;
  v1::Job without_series_;
  std::vector<std::string> names_;
  std::vector<std::pair<Rational, Rational>> ranges_;
};

/// For a table of one solution over time: the job with each predictor as a constant, whose value is taken out of `at`.
/// Throws `InputError`.
v1::Job with_fixed_predictors(const v1::Job& job, int experiment, std::vector<v1::Quantity>& at);

}  // namespace pavior
