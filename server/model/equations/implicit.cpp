#include "server/model/equations/implicit.h"

#include <fmt/core.h>

#include "server/model/equations/matching.h"
#include "server/model/expression/derivatives.h"
#include "server/model/limits.h"

namespace pavior {
namespace {

/// The sum of coefficient times the derivative of each state, plus `rest`, is zero.
struct LinearEquation {
  std::map<int, Expr> coefficients;
  Expr rest;
  Place place;
};

class Reduction {
 public:
  explicit Reduction(Model& model)
      : model_(model), graph_(model.graph), derivatives_(graph_), n_(static_cast<int>(model.states.size())) {}

  void add(const Residual& residual) {
    const bool differential = holds_derivative(residual.value);
    LinearEquation row = differential ? linear_row(residual) : differentiated(residual);
    rows_.push_back(std::move(row));
    unknowns_.emplace_back();
    // An algebraic equation must determine an algebraic variable, or the index is above one.
    for (const auto& entry : rows_.back().coefficients) {
      if (differential || entry.first >= model_.first_algebraic()) unknowns_.back().push_back(entry.first);
    }
    algebraic_.push_back(!differential);
    if (!differential) model_.constraints.push_back({residual.value, residual.place});
  }

  void solve() {
    const std::vector<int> row_of = match(unknowns_, n_);
    require_square(row_of);
    Incidence needs;
    for (const LinearEquation& row : rows_) {
      needs.emplace_back();
      for (const auto& entry : row.coefficients) needs.back().push_back(entry.first);
    }
    for (const std::vector<int>& block : blocks_in_order(needs, row_of)) solve_block(block, row_of);
  }

 private:
  bool is_derivative(Expr e) const { return graph_[e].op == Op::kState && graph_[e].a >= n_; }
  bool holds_derivative(Expr e) const {
    return std::ranges::any_of(graph_.reachable({&e, 1}), [&](Expr node) { return is_derivative(node); });
  }

  LinearEquation linear_row(const Residual& residual) {
    const Expr rest = graph_.substitute({&residual.value, 1},
                                        [&](Expr leaf) { return is_derivative(leaf) ? graph_.number(0) : leaf; })[0];
    LinearEquation row{{}, rest, residual.place};
    for (const Expr e : graph_.reachable({&residual.value, 1})) {
      const Graph::Node& node = graph_[e];
      const bool linear = node.op == Op::kLinear || node.is_leaf() ||
                          (node.op == Op::kMul && !(holds_derivative(node.a) && holds_derivative(node.b))) ||
                          (node.op == Op::kDiv && !holds_derivative(node.b)) || !holds_derivative(e);
      if (!linear)
        throw InputError(residual.place,
                         "an implicit equation must be linear in the derivatives, as in M(x) x' = f(x)");
    }
    for (const auto& [leaf, slope] : derivatives_.of(residual.value)) {
      if (is_derivative(leaf)) row.coefficients[graph_[leaf].a - n_] = slope;
    }
    return row;
  }

  LinearEquation differentiated(const Residual& residual) {
    if (std::ranges::any_of(graph_.reachable({&residual.value, 1}),
                            [&](Expr e) { return graph_[e].op == Op::kSwitch; })) {
      throw InputError(residual.place, "an algebraic equation must be continuous: it cannot hold sign or piecewise");
    }
    LinearEquation row{{}, graph_.number(0), residual.place};
    for (const auto& [leaf, slope] : derivatives_.of(residual.value)) {
      if (graph_[leaf].op == Op::kState) row.coefficients[graph_[leaf].a] = slope;
      if (graph_[leaf].op == Op::kTime) row.rest = slope;
    }
    // Baumgarte's term: g' + damping g = 0 has the same solutions, and errors across the constraint die out.
    if (model_.damping_input < 0) model_.damping_input = graph_[model_.add_input(Input::Kind::kNarrow, {0, 0})].a;
    row.rest = graph_.add(row.rest, graph_.multiply(graph_.input(model_.damping_input), residual.value));
    return row;
  }

  void require_square(const std::vector<int>& row_of) const {
    const auto open = static_cast<int>(std::ranges::find(row_of, -1) - row_of.begin());
    int spare = 0;
    while (spare < std::ssize(rows_) && std::ranges::find(row_of, spare) != row_of.end()) ++spare;
    if (open == n_ && spare == std::ssize(rows_)) return;
    if (open == n_) {
      throw InputError(rows_[spare].place,
                       algebraic_[spare]
                           ? "too many equations: this one has no variable of its own in [algebraic] to determine"
                           : "too many equations: the others already determine every derivative in this one");
    }
    const State& state = model_.states[open];
    const bool algebraic = open >= model_.first_algebraic();
    const std::string name = in_quotes(state.name + (algebraic ? "" : "'"));
    if (spare == std::ssize(rows_))
      throw InputError(state.place, "too few equations: none is left to determine " + name);
    if (algebraic_[spare]) {
      throw InputError(rows_[spare].place, "the system's index is above one: this equation does not determine " + name +
                                               " until it is differentiated; write it in differentiated form");
    }
    throw InputError(rows_[spare].place,
                     algebraic
                         ? name + " needs an algebraic equation, without derivatives, in place of this one"
                         : "the matrix of the derivatives is singular: this equation leaves " + name + " undetermined");
  }

  void solve_block(const std::vector<int>& block, const std::vector<int>& row_of) {
    const std::size_t size = block.size();
    if (size > limits::kBlock) {
      throw InputError(rows_[row_of[block[0]]].place,
                       fmt::format("at most {} derivatives may be coupled to each other", limits::kBlock));
    }
    std::vector<std::vector<Expr>> system;  // the matrix, with the right side as its last column
    for (const int unknown : block) {
      LinearEquation row = rows_[row_of[unknown]];
      system.emplace_back();
      for (const int column : block) {
        const auto entry = row.coefficients.extract(column);
        system.back().push_back(entry ? entry.mapped() : graph_.number(0));
      }
      std::vector<std::pair<Expr, Rational>> known{{row.rest, -1}};
      for (const auto& [column, coefficient] : row.coefficients)
        known.emplace_back(graph_.multiply(coefficient, model_.states[column].rate), -1);
      system.back().push_back(graph_.linear(0, known));
    }
    if (size > 1 || !graph_.value(system[0][0])) {
      Model::Block& stored = model_.blocks.emplace_back(Model::Block{block, {}, -1, rows_[row_of[block[0]]].place});
      for (const auto& row : system) stored.entries.insert(stored.entries.end(), row.begin(), row.end() - 1);
    }
    if (size > 1) system = preconditioned(system);
    eliminate(system);
    for (std::size_t i = 0; i < size; ++i) model_.states[block[i]].rate = system[i][size];
  }

  std::vector<std::vector<Expr>> preconditioned(const std::vector<std::vector<Expr>>& system) {
    const std::size_t size = system.size();
    model_.blocks.back().first_input = static_cast<int>(model_.inputs.size());
    std::vector<std::vector<Expr>> result(size);
    for (std::size_t i = 0; i < size; ++i) {
      std::vector<Expr> weights;
      for (std::size_t k = 0; k < size; ++k)
        weights.push_back(model_.add_input(Input::Kind::kNarrow, {-kInfinity, kInfinity}));
      for (std::size_t j = 0; j <= size; ++j) {
        std::vector<std::pair<Expr, Rational>> terms;
        for (std::size_t k = 0; k < size; ++k) terms.emplace_back(graph_.multiply(weights[k], system[k][j]), 1);
        result[i].push_back(graph_.linear(0, terms));
      }
    }
    return result;
  }

  /// Leaves the solution in the last column. Near the identity no pivoting is needed.
  void eliminate(std::vector<std::vector<Expr>>& system) {
    const std::size_t size = system.size();
    const auto reduce = [&](std::size_t i, std::size_t k, std::size_t j) {
      system[i][j] = graph_.subtract(system[i][j], graph_.multiply(system[i][k], system[k][j]));
    };
    for (std::size_t k = 0; k < size; ++k) {
      for (std::size_t j = k + 1; j <= size; ++j) {
        system[k][j] = graph_.divide(system[k][j], system[k][k]);
        for (std::size_t i = k + 1; i < size; ++i) reduce(i, k, j);
      }
    }
    for (std::size_t k = size - 1; k > 0; --k) {
      for (std::size_t i = 0; i < k; ++i) reduce(i, k, size);
    }
  }

  Model& model_;
  Graph& graph_;
  Derivatives derivatives_;
  int n_;
  std::vector<LinearEquation> rows_;
  Incidence unknowns_;
  std::vector<bool> algebraic_;
};

}  // namespace

void solve_for_rates(Model& model, const std::vector<Residual>& residuals) {
  try {
    Reduction reduction(model);
    for (const Residual& residual : residuals) reduction.add(residual);
    reduction.solve();
  } catch (const GraphError& error) {
    throw InputError(model.file, error.what());
  }
}

}  // namespace pavior
