// A job's constraints and derived values: expressions of parameters and constants.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/request/predictors.h"

namespace pavior {

/// value > 0, or value >= 0.
struct Inequality {
  Expr value;
  bool strict;
  int constraint;  ///< its place in the job

  Observation observation(int output) const;
};

/// These throw `InputError`.
std::vector<Inequality> read_constraints(const v1::Job& job, const Predictors& predictors, Model& model);
std::vector<Expr> read_derived(const v1::Job& job, const Predictors& predictors, Model& model);
/// Of the derived values of two experiments.
void require_same_derived(const v1::Job& job, const Model& one, std::span<const Expr> of_one, const Model& other,
                          std::span<const Expr> of_other);

/// A system without states that observes each value once, with no bound. It searches these inputs of the model.
System system_of_values(const Model& model, std::span<const Expr> values, std::span<const int> searched);

}  // namespace pavior
