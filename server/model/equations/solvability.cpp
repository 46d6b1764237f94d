#include "server/model/equations/solvability.h"

#include <fmt/format.h>

#include <cmath>
#include <random>

#include "server/model/expression/derivatives.h"

namespace pavior {
namespace {

using Vector = std::vector<double>;

constexpr int kSamples = 12, kStarts = 40, kNewtonSteps = 60;

/// Evaluates fixed expressions in doubles.
class Evaluator {
 public:
  Evaluator(const Graph& graph, std::vector<Expr> roots)
      : graph_(graph), roots_(std::move(roots)), nodes_(graph.reachable(roots_)), values_(graph.size()) {}

  Vector operator()(const Vector& states, const Vector& inputs, double time) {
    for (const Expr e : nodes_) {
      const Graph::Node& node = graph_[e];
      values_[e] = node.op == Op::kState   ? states[node.a]
                   : node.op == Op::kInput ? inputs[node.a]
                   : node.op == Op::kTime  ? time
                                           : operate(node);
    }
    Vector results;
    for (const Expr root : roots_) results.push_back(values_[root]);
    return results;
  }

 private:
  double operate(const Graph::Node& node) const {
    const double a = node.a < 0 ? 0 : values_[node.a], b = node.b < 0 ? 0 : values_[node.b];
    switch (node.op) {
      case Op::kMul: return a * b;
      case Op::kSquare: return a * a;
      case Op::kDiv: return a / b;
      case Op::kSqrt: return std::sqrt(a);
      case Op::kExp: return std::exp(a);
      case Op::kLog: return std::log(a);
      case Op::kSin: return std::sin(a);
      case Op::kCos: return std::cos(a);
      case Op::kTan: return std::tan(a);
      case Op::kSinh: return std::sinh(a);
      case Op::kCosh: return std::cosh(a);
      case Op::kTanh: return std::tanh(a);
      case Op::kAtan: return std::atan(a);
      case Op::kPower: return a > 0 ? values_[node.c] : 0;
      case Op::kLinear: break;
      default: return values_[node.c] >= 0 ? a : b;
    }
    double sum = node.constant.get_d();
    for (const auto& [term, weight] : node.terms) sum += weight.get_d() * values_[term];
    return sum;
  }

  const Graph& graph_;
  std::vector<Expr> roots_, nodes_;
  Vector values_;
};

/// Replaces b by the solution of A x = b. False if a pivot is lost in the rounding of the terms that made it.
bool solve_linear(Vector a, Vector& b) {
  const std::size_t n = b.size();
  Vector sizes(a.size());
  std::ranges::transform(a, sizes.begin(), [](double x) { return std::abs(x); });
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t pivot = k;
    for (std::size_t i = k; i < n; ++i) pivot = std::abs(a[i * n + k]) > std::abs(a[pivot * n + k]) ? i : pivot;
    if (std::abs(a[pivot * n + k]) <= 1e-13 * sizes[pivot * n + k]) return false;
    std::swap(b[k], b[pivot]);
    for (std::size_t j = 0; j < n; ++j) {
      std::swap(a[k * n + j], a[pivot * n + j]);
      std::swap(sizes[k * n + j], sizes[pivot * n + j]);
    }
    for (std::size_t i = 0; i < n; ++i) {
      const double factor = i == k ? 0 : a[i * n + k] / a[k * n + k];
      b[i] -= factor * b[k];
      for (std::size_t j = k; j < n; ++j) {
        a[i * n + j] -= factor * a[k * n + j];
        sizes[i * n + j] += std::abs(factor) * sizes[k * n + j];
      }
    }
  }
  for (std::size_t k = 0; k < n; ++k) b[k] /= a[k * n + k];
  return true;
}

class Inspection {
 public:
  explicit Inspection(Model& model)
      : model_(model),
        first_(model.first_algebraic()),
        t0_(model.t0.get_d()),
        equations_(model.graph, equations(model)),
        initial_(model.graph, initial(model)) {}

  /// The fault at one point of the prior, if there is one. The first point is its centre.
  std::optional<InputError> fault(int sample) {
    inputs_.clear();
    for (const Input& input : model_.inputs) inputs_.push_back(at(input.range, sample));
    for (const Schedule& schedule : model_.schedules)
      inputs_[schedule.input] = at(schedule.values[schedule.index_after(model_.t0)], sample);
    Vector states = initial_({}, inputs_, t0_);
    const std::vector<Vector> found = roots(states);
    if (!model_.branches.empty() && found.size() != 1 && !all_singular_) return root_fault(found);
    if (found.size() == 1) states = found[0];
    for (const Model::Block& block : model_.blocks) {
      Vector unused(block.states.size());
      if (solve_linear(Evaluator(model_.graph, block.entries)(states, inputs_, t0_), unused)) continue;
      std::vector<std::string> names;
      for (const int i : block.states) names.push_back(in_quotes(model_.states[i].name + (i < first_ ? "'" : "")));
      return InputError(block.place,
                        fmt::format("the matrix of the equations for {} is singular at t0", fmt::join(names, ", ")));
    }
    return std::nullopt;
  }

 private:
  static std::vector<Expr> initial(const Model& model) {
    std::vector<Expr> values;
    for (const State& state : model.states) values.push_back(state.initial);
    return values;
  }

  /// g, then dg/dy row by row.
  static std::vector<Expr> equations(Model& model) {
    std::vector<Expr> list;
    Derivatives derivatives(model.graph);
    for (const Model::Constraint& constraint : model.constraints) list.push_back(constraint.value);
    for (const Model::Constraint& constraint : model.constraints) {
      const Gradient& gradient = derivatives.of(constraint.value);
      for (int j = model.first_algebraic(); j < std::ssize(model.states); ++j) {
        const auto slope = gradient.find(model.graph.state(j));
        list.push_back(slope == gradient.end() ? model.graph.number(0) : slope->second);
      }
    }
    return list;
  }

  double at(Bounds range, int sample) {
    return range.lo + (range.hi - range.lo) * (sample == 0 ? 0.5 : static_cast<double>(random_() >> 11) * 0x1p-53);
  }
  double span(std::size_t j) const {
    return model_.branches[j].hi - model_.branches[j].lo + 1e-6 * std::abs(model_.branches[j].lo) + kTiny;
  }

  /// Newton's method, kept inside the box.
  bool converges(Vector& states) {
    const std::size_t m = model_.branches.size();
    for (int step = 0; step < kNewtonSteps; ++step) {
      const Vector values = equations_(states, inputs_, t0_);
      Vector change(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(m));
      if (!solve_linear({values.begin() + static_cast<std::ptrdiff_t>(m), values.end()}, change)) return false;
      all_singular_ = false;
      bool settled = true;
      for (std::size_t j = 0; j < m; ++j) {
        double& y = states[first_ + j];
        settled = settled && std::abs(change[j]) <= 1e-9 * std::min(span(j), std::abs(y) + 1e-9 * span(j));
        const double inside = std::clamp(y - change[j], model_.branches[j].lo, model_.branches[j].hi);
        y = inside == y - change[j] ? inside : inside + (y - inside) / 8;
      }
      if (settled) return true;
    }
    return false;
  }

  /// Up to two distinct solutions. Leaves `states` at some point of the box.
  std::vector<Vector> roots(Vector& states) {
    std::vector<Vector> found;
    all_singular_ = true;
    for (int start = 0; start < kStarts && found.size() < 2 && !model_.branches.empty(); ++start) {
      for (std::size_t j = 0; j < model_.branches.size(); ++j) states[first_ + j] = at(model_.branches[j], start);
      if (converges(states) && (found.empty() || differing(found[0], states) >= 0)) found.push_back(states);
    }
    return found;
  }

  int differing(const Vector& a, const Vector& b) const {
    for (int j = first_; j < std::ssize(a); ++j) {
      if (std::abs(a[j] - b[j]) > 1e-6 * span(j - first_)) return j;
    }
    return -1;
  }

  InputError root_fault(const std::vector<Vector>& found) const {
    const State& culprit = model_.states[found.empty() ? first_ : differing(found[0], found[1])];
    if (culprit.steady) {
      return {culprit.place, fmt::format("the model has {} within the range of {}; give it another in [steady_state], "
                                         "with ranges = {{ {} = [lo, hi] }}",
                                         found.empty() ? "no steady state" : "several steady states",
                                         in_quotes(culprit.name), culprit.name)};
    }
    if (found.empty()) {
      std::vector<std::string> names;
      for (const State& state : std::span(model_.states).subspan(first_)) names.push_back(in_quotes(state.name));
      return {
          model_.states[first_].place,
          fmt::format("the [algebraic] box of {} holds no solution at t0; widen or move it", fmt::join(names, ", "))};
    }
    const int j = differing(found[0], found[1]);
    return {
        model_.states[j].place,
        fmt::format(
            "the [algebraic] box holds several solutions at t0, with {} near {:.6g} and near {:.6g}; narrow it to one",
            in_quotes(model_.states[j].name), std::min(found[0][j], found[1][j]), std::max(found[0][j], found[1][j]))};
  }

  Model& model_;
  int first_;
  double t0_;
  Evaluator equations_, initial_;
  Vector inputs_;
  std::mt19937_64 random_;
  bool all_singular_ = false;
};

}  // namespace

void require_solvable(Model& model) {
  if (model.blocks.empty() && model.branches.empty()) return;
  Inspection inspection(model);
  const std::optional<InputError> at_centre = inspection.fault(0);
  for (int sample = 1; at_centre && sample < kSamples; ++sample) {
    if (!inspection.fault(sample)) return;
  }
  if (at_centre) throw InputError(*at_centre);
}

}  // namespace pavior
