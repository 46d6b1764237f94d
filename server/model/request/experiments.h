// A job's experiments, each alone and side by side. A job without any counts as one.
#pragma once

#include "pavior/v1/pavior.pb.h"
#include "server/model/equations/model.h"

namespace pavior {

struct Run {
  std::unique_ptr<Model> model;
  std::vector<Expr> outputs;
  Rational end;  ///< the last time at which it is observed
};

/// These throw `InputError`.
int experiment_count(const v1::Job& job);
/// An empty name will do if there is only one.
int experiment_named(const v1::Job& job, const std::string& name);
/// `at` is as for `Model`.
Run make_run(const v1::Job& job, int experiment, const std::vector<v1::Quantity>* at = nullptr);

const google::protobuf::RepeatedPtrField<v1::Series>& series_of(const v1::Job& job, int experiment);

/// One model with the states and outputs of all, which share the parameters and the job's uncertain constants.
Run side_by_side(std::vector<Run> runs);

}  // namespace pavior
