// Parameters, inputs, constants and initial values.
#pragma once

#include "server/model/stages/draft.h"

namespace pavior {

void declare_quantities(Draft& draft);
void declare_constant(Draft& draft, const v1::Quantity& constant, Scope& scope);
/// Once the scope is resolved.
void require_constant_in_time(const Model& model, const google::protobuf::RepeatedPtrField<v1::Quantity>& constants,
                              Scope& scope);

/// The range of a quantity that has one, rounded outward.
Bounds enclosed_range(const v1::Quantity& quantity);
/// An input for that range, or a number if it has no width or `at` gives one.
Expr value_of_range(Draft& draft, const v1::Quantity& quantity, Input::Kind kind = Input::Kind::kUncertain);

/// The initial value of a state as the job gives it: one of the two.
struct GivenStart {
  const v1::Quantity* range = nullptr;
  std::optional<Formula> formula = {};
};
/// For each state, from these quantities and, if asked for, the lines x(0) = ....
std::vector<GivenStart> given_starts(const Draft& draft,
                                     const google::protobuf::RepeatedPtrField<v1::Quantity>& initial,
                                     bool with_statements);
/// -1 if none is given.
Expr value_of_start(Draft& draft, const GivenStart& start, Scope& scope);
void set_initial_values(Draft& draft);

/// `what` completes "... may depend on parameters and constants".
void require_no_state(const Model& model, Expr e, const Place& place, std::string_view what, bool allow_time);

}  // namespace pavior
