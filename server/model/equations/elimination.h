// Solves equations 0 = g(x, p) for x in closed form where they are linear, and leaves few unknowns where they are not.
#pragma once

#include "server/model/expression/derivatives.h"
#include "server/model/expression/signs.h"

namespace pavior {

/// Each step is an equivalence wherever the values that it gives are defined, since every pivot is a divisor.
class Elimination {
 public:
  /// In the states. Its owner is the state whose rate it is, or -1.
  struct Row {
    Expr value;
    int owner;
  };

  enum class Preference : std::uint8_t { kUnbounded, kBounded, kRequired };

  struct Rules {
    /// How well a state serves as an unknown that is left.
    std::function<Preference(int state)> preference;
    /// The state in terms of a new input.
    std::function<Expr(int state)> leave;
    /// Does not return: the equations do not determine the state.
    std::function<void(int state)> refuse;
    LeafSign input_sign;
  };

  Elimination(Graph& graph, Rules rules) : graph_(graph), derivatives_(graph), rules_(std::move(rules)) {}

  /// With as many rows as states. The rows may also hold states that have been solved for.
  void solve(std::vector<Row> rows, const std::vector<int>& states);

  /// For each state, how many of the states its coefficients in the rows depend on; the most if on itself.
  std::vector<int> nonlinearity(std::span<const Row> rows, const std::vector<int>& states);

  std::map<int, Expr> values;
  /// One for each state that was left. It is undefined wherever an earlier value is.
  std::vector<Expr> constraints;

 private:
  using Matrix = std::vector<std::vector<Expr>>;

  void substitute_values(std::vector<Row>& rows);
  void solve_block(std::vector<Row> rows, std::vector<int> states);
  std::optional<std::vector<Row>> decoupled(std::vector<Row> rows, const std::vector<int>& states);
  void solve_linear(const std::vector<Row>& rows, const std::vector<int>& states);
  Matrix matrix_of(const std::vector<Row>& rows, const std::vector<int>& states);
  bool is_compartmental(const Matrix& matrix, const std::vector<int>& diagonal) const;

  Graph& graph_;
  Derivatives derivatives_;
  Rules rules_;
};

}  // namespace pavior
