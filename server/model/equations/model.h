// A job's equations, with every name resolved.
#pragma once

#include "server/model/equations/powers.h"
#include "server/model/equations/schedule.h"
#include "server/model/expression/scope.h"

namespace pavior {

namespace v1 {
class Text;
}  // namespace v1

/// A value that is constant in time, unless it has a schedule, and known only to lie in a range.
struct Input {
  enum class Kind : std::uint8_t { kParameter, kUncertain, kNarrow };

  Kind kind;
  Bounds range;            ///< holds every value that it takes
  std::string name = {};   ///< of a parameter or a constant
  bool predictor = false;  ///< each observation gives it a value
};

struct Parameter {
  std::string name;
  Bounds prior;
  int input = -1;            ///< -1 if the prior is a single number
  bool logarithmic = false;  ///< the input is its logarithm
};

/// A value that the kernels integrate.
struct State {
  std::string name;
  Place place;
  Expr initial = -1, rate = -1;
  bool steady = false;  ///< an algebraic variable that stands for an unknown of the steady state
  Expr dosed = -1;      ///< the doses so far, which it leaves out: a hint for the sieve
};

/// 0 = value.
struct Residual {
  Expr value;
  Place place;
  /// For a species in a compartment: the same equation for its amount, and that amount.
  Expr balance = -1, amount = -1;
};

/// `build_model` fills one from a job.
class Model {
 public:
  struct Constraint {
    Expr value;  ///< is zero
    Place place;
  };

  /// Derivatives that were solved for together, and their matrix.
  struct Block {
    std::vector<int> states;
    std::vector<Expr> entries;
    int first_input;  ///< of its preconditioner; -1 for a single equation
    Place place;
  };

  Model() = default;
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  Graph graph;
  std::vector<Input> inputs;
  std::vector<Parameter> parameters;
  std::vector<State> states;  ///< the algebraic variables last
  std::vector<Bounds> branches;
  std::vector<Constraint> constraints;
  std::vector<Block> blocks;
  std::vector<Schedule> schedules;
  int damping_input = -1;
  Rational t0;
  Place file;

  /// The job's states and algebraic variables. In `scope`, state i is the i-th of them, and state n + i its derivative.
  std::vector<std::string> variables;
  Scope scope{graph};
  Powers powers{graph, [this](const Graph::Node& leaf) { return sign_of_input(leaf); }};
  /// What a leaf of `scope` is in terms of the integrated states, if not itself.
  std::map<Expr, Expr> meanings;

  /// In terms of the integrated states. Throws `InputError`.
  Expr evaluate(const v1::Text& expression);
  Expr evaluate(const Formula& formula);
  Expr value_of_variable(int i) { return meaning_of(graph.state(i)); }
  int first_algebraic() const { return static_cast<int>(states.size() - branches.size()); }

  Expr add_input(Input::Kind kind, Bounds range);
  /// Adds an input for the schedule.
  Expr add_schedule(Schedule schedule);
  /// Throws `InputError` past the limit.
  Expr add_state(State state);
  /// Null unless the leaf is an input that has one.
  const Schedule* schedule_of(const Graph::Node& leaf) const;
  /// Of an input or the time, from t0 on.
  Sign sign_of_input(const Graph::Node& leaf) const;
  /// A constant for the value that a leaf has at a time, if it is the time or has a schedule; otherwise the leaf.
  Expr fixed_at(Expr leaf, const Rational& time);

  /// Replaces leaves, all at once, in the rates, the coupled equations and the meanings.
  void change_variables(const std::map<Expr, Expr>& replacements);

 private:
  Expr meaning_of(Expr leaf) const { return meanings.contains(leaf) ? meanings.at(leaf) : leaf; }
};

Place place_of(const v1::Text& text);
Rational decimal_of(const v1::Text& text);

}  // namespace pavior
