// A job's equations, with every name resolved.
#pragma once

#include <memory>

#include "server/model/equations/powers.h"
#include "server/model/equations/schedule.h"
#include "server/model/expression/scope.h"

namespace pavior {

namespace v1 {
class Job;
class Quantity;
class Text;
}  // namespace v1

/// A value that is constant in time, unless it has a schedule, and known only to lie in a range.
struct Input {
  enum class Kind : std::uint8_t { kParameter, kUncertain, kNarrow };

  Kind kind;
  Bounds range;           ///< holds every value that it takes
  std::string name = {};  ///< of a parameter or a constant
};

struct Parameter {
  std::string name;
  Bounds prior;
  int input = -1;            ///< -1 if the prior is a single number
  bool logarithmic = false;  ///< the input is its logarithm
};

struct State {
  std::string name;
  Place place;
  Expr initial = -1, rate = -1;
  std::vector<Expr> doses = {};  ///< their amounts
  Expr dosed = -1;               ///< the sum of its doses so far, which the integrated state leaves out
};

/// 0 = value.
struct Residual {
  Expr value;
  Place place;
};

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

  /// Throws `InputError`. With `at`, each parameter and uncertain value is one number: that given, or else its middle.
  explicit Model(const v1::Job& job, const std::vector<v1::Quantity>* at = nullptr);
  /// Without equations, to gather those of others.
  Model() : scope_(graph, -1) {}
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

  Expr evaluate(const v1::Text& expression);
  Expr add_input(Input::Kind kind, Bounds range);
  /// Adds an input for the schedule.
  Expr add_schedule(Schedule schedule);
  /// Null unless the leaf is an input that has one.
  const Schedule* schedule_of(const Graph::Node& leaf) const;
  /// In terms of the integrated states.
  Expr value_of_state(int i);
  int first_algebraic() const { return static_cast<int>(states.size() - branches.size()); }

 private:
  Expr range_value(const v1::Quantity& quantity, Input::Kind kind);
  void declare_parameter(const v1::Quantity& q);
  void declare_quantities(const v1::Job& job);
  void add_state(const std::string& name, const Place& place, std::string_view role);
  void declare_states(const v1::Job& job, const std::vector<Equation>& equations);
  bool is_definition(const Equation& equation) const;
  void set_initial_values(const v1::Job& job);
  void add_doses(const v1::Job& job);
  Expr with_doses(Expr e);
  Sign constant_sign(const Graph::Node& leaf) const;
  void close_powers(std::vector<Residual>& residuals);
  void require_initial_values() const;
  void require_continuous_constraints() const;
  void require_no_state(Expr e, const v1::Text& text, std::string_view what, bool allow_time) const;

  Scope scope_;
  Powers powers_{graph, [this](const Graph::Node& leaf) { return constant_sign(leaf); }};
  std::optional<std::map<std::string, std::pair<Rational, Place>>> at_;
};

Place place_of(const v1::Text& text);
Rational decimal_of(const v1::Text& text);

}  // namespace pavior
