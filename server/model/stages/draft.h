// What the stages of `build_model` hand on to each other. They all throw `InputError` or `GraphError`.
#pragma once

#include "pavior/v1/pavior.pb.h"
#include "server/model/equations/model.h"

namespace pavior {

/// One entry of [[doses]], at one of its times or several.
struct Dosing {
  enum class Kind : std::uint8_t { kBolus, kInfusion, kSetting };

  Kind kind;
  int state;
  Expr value;  ///< the amount, the rate, or the new value
  std::vector<Expr> times;
  Expr duration;  ///< of an infusion
  const v1::Dose* source;
};

struct Draft {
  const v1::Job& job;
  Model& model;
  /// The values of `at` that have not been used yet.
  std::optional<std::map<std::string, std::pair<Rational, Place>>> at = {};

  Statements statements = {};
  std::map<const v1::Quantity*, Expr> ranges = {};  ///< the input of each uncertain value
  std::vector<int> species = {};                    ///< the states that have no equation but their reactions
  std::vector<Residual> residuals = {};
  std::vector<Dosing> dosings = {};

  /// An unknown of the steady state is an input at first, and becomes an algebraic variable at the end.
  struct SteadyUnknown {
    Expr input;
    Name state;
  };
  bool steady_state_solved = false;
  std::vector<SteadyUnknown> steady_unknowns = {};
  std::vector<Expr> steady_constraints = {};
};

inline Name name_of(const v1::Text& text) { return {text.text(), place_of(text)}; }
inline Formula formula_of(const v1::Text& text) { return parse_expression(text.text(), place_of(text)); }

}  // namespace pavior
