#include "server/model/equations/elimination.h"

#include <set>

#include "server/model/equations/matching.h"
#include "server/model/expression/expansion.h"

namespace pavior {
namespace {

/// The places in `states` of those that e holds.
std::vector<int> places_held(const Graph& graph, Expr e, const std::vector<int>& states) {
  std::vector<int> places;
  for (const Expr part : graph.reachable({&e, 1})) {
    const auto found = graph[part].op == Op::kState ? std::ranges::find(states, graph[part].a) : states.end();
    if (found != states.end()) places.push_back(static_cast<int>(found - states.begin()));
  }
  return places;
}

Incidence incidence_of(const Graph& graph, std::span<const Elimination::Row> rows, const std::vector<int>& states) {
  Incidence incidence;
  for (const Elimination::Row& row : rows) incidence.push_back(places_held(graph, row.value, states));
  return incidence;
}

}  // namespace

void Elimination::substitute_values(std::vector<Row>& rows) {
  for (Row& row : rows) {
    row.value = graph_.substitute({&row.value, 1}, [&](Expr leaf) {
      return graph_[leaf].op == Op::kState && values.contains(graph_[leaf].a) ? values.at(graph_[leaf].a) : leaf;
    })[0];
  }
}

void Elimination::solve(std::vector<Row> rows, const std::vector<int>& states) {
  const Incidence incidence = incidence_of(graph_, rows, states);
  const std::vector<int> row_of = match(incidence, static_cast<int>(states.size()));
  if (const auto open = std::ranges::find(row_of, -1); open != row_of.end())
    rules_.refuse(states[open - row_of.begin()]);
  for (const std::vector<int>& block : blocks_in_order(incidence, row_of)) {
    std::vector<Row> own_rows;
    std::vector<int> own_states;
    for (const int place : block) {
      own_rows.push_back(rows[row_of[place]]);
      own_states.push_back(states[place]);
    }
    substitute_values(own_rows);
    solve_block(std::move(own_rows), std::move(own_states));
  }
}

std::vector<int> Elimination::nonlinearity(std::span<const Row> rows, const std::vector<int>& states) {
  std::vector<std::set<int>> partners(states.size());
  for (const Row& row : rows) {
    for (const auto& [leaf, slope] : derivatives_.of(row.value)) {
      for (const int place : places_held(graph_, leaf, states)) {
        for (const int other : places_held(graph_, slope, states)) partners[place].insert(other);
      }
    }
    // A slope does not show where a switch jumps.
    for (const Expr e : graph_.reachable({&row.value, 1})) {
      if (!graph_[e].is_switch()) continue;
      for (const int place : places_held(graph_, graph_[e].c, states)) partners[place].insert(place);
    }
  }
  std::vector<int> counts(states.size());
  for (int i = 0; i < std::ssize(states); ++i)
    counts[i] = static_cast<int>(partners[i].contains(i) ? states.size() + 1 : partners[i].size());
  return counts;
}

// A weighted sum of rows in which the nonlinear terms cancel may stand for the last of them: in an enzyme with an
// inflow, it gives the complex. Returns the rows only if they then fall into smaller blocks.
std::optional<std::vector<Elimination::Row>> Elimination::decoupled(std::vector<Row> rows,
                                                                    const std::vector<int>& states) {
  std::vector<Expr> nonlinear_parts, linear_parts;
  for (const Row& row : rows) {
    auto terms = graph_[row.value].terms;
    if (graph_[row.value].op != Op::kLinear) terms.emplace_back(row.value, 1);
    std::erase_if(terms, [&](const auto& term) {
      const Row alone{term.first, -1};
      return std::ranges::max(nonlinearity({&alone, 1}, states)) == 0;
    });
    nonlinear_parts.push_back(graph_.linear(0, terms));
    linear_parts.push_back(without_idle_terms(graph_, graph_.subtract(row.value, nonlinear_parts.back())));
  }
  for (const LinearRelation& relation : linear_relations(graph_, nonlinear_parts)) {
    if (relation.weights.size() == 1) continue;
    std::vector<std::pair<Expr, Rational>> terms;
    for (const auto& [row, weight] : relation.weights) terms.emplace_back(linear_parts[row], weight);
    rows[relation.redundant] = {without_idle_terms(graph_, graph_.linear(0, terms)), -1};
  }
  const Incidence incidence = incidence_of(graph_, rows, states);
  const std::vector<int> row_of = match(incidence, static_cast<int>(states.size()));
  if (std::ranges::count(row_of, -1) > 0 || blocks_in_order(incidence, row_of).size() == 1) return std::nullopt;
  return rows;
}

// Row i is matched with state i. Tearing: one state is taken for known, and its own equation is left for the end.
void Elimination::solve_block(std::vector<Row> rows, std::vector<int> states) {
  const std::vector<int> counts = nonlinearity(rows, states);
  const auto own_row = [&](int i) { return std::ranges::find(rows, states[i], &Row::owner) - rows.begin(); };
  const auto merit = [&](int i) {
    const Preference preference = rules_.preference(states[i]);
    return std::tuple(preference == Preference::kRequired || counts[i] > std::ssize(states), counts[i] > 0, preference,
                      own_row(i) < std::ssize(rows), counts[i]);
  };
  int torn = 0;
  for (int i = 1; i < std::ssize(states); ++i) torn = merit(i) > merit(torn) ? i : torn;
  if (counts[torn] == 0 && rules_.preference(states[torn]) != Preference::kRequired) return solve_linear(rows, states);
  if (auto simpler = decoupled(rows, states)) return solve(*std::move(simpler), states);

  // In an irreducible block, every entry is part of some matching.
  const auto own = own_row(torn);
  const bool holds_it = own < std::ssize(rows) && !places_held(graph_, rows[own].value, {states[torn]}).empty();
  const auto last = rows.begin() + (holds_it ? own : torn);
  std::vector<Row> left{*last};
  values[states[torn]] = rules_.leave(states[torn]);
  rows.erase(last);
  states.erase(states.begin() + torn);
  solve(std::move(rows), states);
  substitute_values(left);
  std::vector<std::pair<Expr, Rational>> terms{{left[0].value, 1}};
  for (const auto& value : values) terms.emplace_back(value.second, 0);
  constraints.push_back(graph_.linear(0, terms));
}

/// With the constant terms as its last column.
Elimination::Matrix Elimination::matrix_of(const std::vector<Row>& rows, const std::vector<int>& states) {
  Matrix matrix;
  for (const Row& row : rows) {
    const Gradient& gradient = derivatives_.of(row.value);
    std::vector<Expr>& entries = matrix.emplace_back();
    for (const int state : states) {
      const auto slope = gradient.find(graph_.state(state));
      entries.push_back(slope == gradient.end() ? graph_.number(0) : slope->second);
    }
    entries.push_back(graph_.substitute(
        {&row.value, 1}, [&](Expr leaf) { return graph_[leaf].op == Op::kState ? graph_.number(0) : leaf; })[0]);
  }
  return matrix;
}

bool Elimination::is_compartmental(const Matrix& matrix, const std::vector<int>& diagonal) const {
  for (int column = 0; column < std::ssize(diagonal); ++column) {
    for (int row = 0; diagonal[column] >= 0 && row < std::ssize(matrix); ++row) {
      const Expr entry = matrix[row][column];
      const bool counts =
          row != diagonal[column] && (row + 1 == std::ssize(matrix) || std::ranges::count(diagonal, row) > 0);
      if (counts && (signs_within(graph_, entry, rules_.input_sign).at(entry) & kNegative) != 0) return false;
    }
  }
  return true;
}

// A further row, the leak, makes the states' own rows add up to zero. A pivot is then minus the sum of the rest of its
// column. Where those are all flows, nothing is ever subtracted (Grassmann, Taksar and Heyman), so bounds keep their
// sign.
void Elimination::solve_linear(const std::vector<Row>& rows, const std::vector<int>& states) {
  const auto n = static_cast<int>(states.size());
  Matrix a = matrix_of(rows, states);
  std::vector<int> diagonal(n, -1);  // for each column, the row that its state owns
  for (int row = 0; row < n; ++row) {
    const auto column = std::ranges::find(states, rows[row].owner) - states.begin();
    if (column < n) diagonal[column] = row;
  }
  const auto minus_sum = [&](int column, const std::set<int>& of_rows) {
    std::vector<std::pair<Expr, Rational>> terms;
    terms.reserve(of_rows.size());
    for (const int row : of_rows) terms.emplace_back(a[row][column], -1);
    return graph_.linear(0, terms);
  };
  std::set<int> own_rows(diagonal.begin(), diagonal.end()), open_rows, open_columns;
  own_rows.erase(-1);
  std::vector<Expr> leak;
  for (int column = 0; column <= n; ++column) leak.push_back(minus_sum(column, own_rows));
  a.push_back(std::move(leak));
  own_rows.insert(n);
  for (int i = 0; i < n; ++i) open_columns.insert(i);
  open_rows = open_columns;

  std::vector<std::pair<int, int>> pivots;
  const auto eliminate = [&](int row, int column, Expr pivot) {
    open_rows.erase(row);
    open_columns.erase(column);
    pivots.emplace_back(row, column);
    std::vector<int> columns(open_columns.begin(), open_columns.end()), targets(open_rows.begin(), open_rows.end());
    columns.push_back(n);
    targets.push_back(n);
    for (const int j : columns) {
      // The constant term is divided even if it is zero, so that no pivot goes unchecked.
      if (j < n && graph_.is_zero(a[row][j])) continue;
      a[row][j] = graph_.divide(a[row][j], graph_.scale(pivot, -1));
      for (const int i : targets) {
        if (!graph_.is_zero(a[i][column])) a[i][j] = graph_.add(a[i][j], graph_.multiply(a[i][column], a[row][j]));
      }
    }
  };
  const bool flows = is_compartmental(a, diagonal);
  for (int column = 0; column < n; ++column) {
    if (diagonal[column] < 0) continue;
    own_rows.erase(diagonal[column]);
    const Expr pivot = flows ? minus_sum(column, own_rows) : a[diagonal[column]][column];
    if (vanishes_identically(graph_, pivot)) {
      own_rows.insert(diagonal[column]);
    } else {
      eliminate(diagonal[column], column, pivot);
    }
  }
  while (!open_columns.empty()) {
    const int column = *open_columns.begin();
    const auto row =
        std::ranges::find_if(open_rows, [&](int i) { return !vanishes_identically(graph_, a[i][column]); });
    if (row == open_rows.end()) return rules_.refuse(states[column]);
    eliminate(*row, column, a[*row][column]);
  }
  for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
    const std::vector<Expr>& row = a[pivot->first];
    std::vector<std::pair<Expr, Rational>> terms{{row[n], 1}};
    for (auto later = pivots.rbegin(); later != pivot; ++later)
      terms.emplace_back(graph_.multiply(row[later->second], values.at(states[later->second])), 1);
    values[states[pivot->second]] = graph_.linear(0, terms);
  }
}

}  // namespace pavior
