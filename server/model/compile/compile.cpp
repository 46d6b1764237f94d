#include "server/model/compile/compile.h"

#include <set>
#include <utility>

#include "server/model/compile/bracketing.h"
#include "server/model/compile/emit.h"
#include "server/model/compile/fluxes.h"
#include "server/model/compile/known_switches.h"
#include "server/model/compile/lags.h"
#include "server/model/compile/other_forms.h"
#include "server/model/compile/reciprocals.h"
#include "server/model/compile/switches.h"

namespace pavior {
namespace {

struct Used {
  std::vector<int> states, inputs;
};

/// Coupled equations are kept whole.
std::vector<Expr> roots_of(Model& model, std::span<const Expr> outputs) {
  std::vector<Expr> roots(outputs.begin(), outputs.end());
  for (const Model::Constraint& constraint : model.constraints) roots.push_back(constraint.value);
  if (model.damping_input >= 0) roots.push_back(model.graph.input(model.damping_input));
  for (int i = model.first_algebraic(); i < std::ssize(model.states); ++i) roots.push_back(model.graph.state(i));
  for (const Model::Block& block : model.blocks) {
    if (block.first_input < 0) continue;
    for (const int i : block.states) roots.push_back(model.graph.state(i));
    for (int k = 0; k < std::ssize(block.entries); ++k)
      roots.insert(roots.end(), {block.entries[k], model.graph.input(block.first_input + k)});
  }
  return roots;
}

Used used_by(Model& model, std::span<const Expr> outputs) {
  std::set<int> states, inputs;
  for (std::vector<Expr> roots = roots_of(model, outputs); !roots.empty();) {
    for (const Expr e : model.graph.reachable(std::exchange(roots, {}))) {
      const Graph::Node& node = model.graph[e];
      if (node.op == Op::kInput) inputs.insert(node.a);
      if (node.op == Op::kState && states.insert(node.a).second) {
        roots.insert(roots.end(), {model.states[node.a].initial, model.states[node.a].rate});
      }
    }
  }
  Used used{{states.begin(), states.end()}, {inputs.begin(), inputs.end()}};
  std::ranges::stable_sort(used.inputs, {}, [&](int i) { return model.inputs[i].kind; });
  return used;
}

/// Guesses that a state keeps the sign that it starts with, and is not negative if it starts at zero.
bool looks_cooperative(const Graph& graph, const System& system, std::span<const Expr> initial,
                       std::span<const Partial> partials) {
  std::vector<Sign> inputs, states;
  for (const Bounds range : system.inputs) inputs.push_back(sign_of(range));
  const std::vector<Sign> at_start = signs_of(graph, {}, inputs);
  for (const Expr e : initial) states.push_back(at_start[e] == kZero ? kPositive : at_start[e]);
  return is_cooperative(static_cast<int>(initial.size()), partials, signs_of(graph, states, inputs));
}

void decide_known_switches_of_states(Model& model) {
  for (const auto& [member, moments] :
       {std::pair(&State::initial, Moments::kStart), std::pair(&State::rate, Moments::kAlmostAll)}) {
    std::vector<Expr> values;
    for (const State& state : model.states) values.push_back(state.*member);
    values = decide_known_switches(model, values, moments);
    for (std::size_t i = 0; i < values.size(); ++i) model.states[i].*member = values[i];
  }
}

class Compiler {
 public:
  Compiler(Model& model, Used used)
      : model_(model), graph_(model.graph), used_(std::move(used)), n_(static_cast<int>(used_.states.size())) {}

  Compiled compile(std::span<const Expr> outputs, bool search_all) && {
    std::vector<Expr> initial, rates;
    for (const int i : used_.states) {
      initial.push_back(model_.states[i].initial);
      rates.push_back(model_.states[i].rate);
    }
    const ExplicitModel written{renumbered(initial), renumbered(rates), renumbered(outputs), {}};
    initial = without_exponential_divisors(graph_, written.initial);
    rates = without_exponential_divisors(graph_, written.rates);
    system_.start = enclose(model_.t0);
    add_inputs(search_all);
    const std::vector<Partial> partials = emit_rates(rates, system_);
    add_rescaled(rates);
    system_.initial = with_partials(initial, 0);
    system_.outputs = with_partials(without_exponential_divisors(graph_, written.outputs), n_);
    system_.cooperative = looks_cooperative(graph_, system_, initial, partials);
    system_.bracketing = bracketing_system(graph_, rates, partials, system_.inputs);
    system_.faces = face_system(graph_, rates, static_cast<int>(model_.branches.size()));
    add_coupled_equations();
    if (system_.blocks.empty() && system_.branches.empty()) add_other_forms(written);
    return {std::move(system_), used_.inputs, std::move(schedules_)};
  }

 private:
  static int position(const std::vector<int>& list, int i) {
    return static_cast<int>(std::ranges::find(list, i) - list.begin());
  }
  int wide() const { return system_.searched + system_.uncertain; }

  std::vector<Expr> renumbered(std::span<const Expr> expressions) {
    return graph_.substitute(expressions, [&](Expr leaf) {
      const Graph::Node& node = graph_[leaf];
      if (node.op == Op::kTime) return leaf;
      return node.op == Op::kState ? graph_.state(position(used_.states, node.a))
                                   : graph_.input(position(used_.inputs, node.a));
    });
  }

  /// Returns their derivatives.
  std::vector<Partial> emit_rates(std::span<const Expr> rates, System& system) {
    split_switches(graph_, rates, system);
    std::vector<Partial> partials = partials_of(graph_, derivatives_, rates, n_, wide());
    std::vector<Expr> conditions;
    for (const Side& side : system.sides) conditions.push_back(side.node);
    system.rhs = emit(graph_, n_, rates, partials, conditions);
    for (std::size_t i = 0; i < conditions.size(); ++i) system.sides[i].node = conditions[i];
    find_fluxes(graph_, rates, system);
    return partials;
  }

  void add_rescaled(std::span<const Expr> rates) {
    System rescaled;
    rescaled.inputs = system_.inputs;
    rescaled.scheduled = system_.scheduled;
    rescaled.predictors = system_.predictors;
    const std::optional<std::vector<Expr>> paced = rescale_at_lags(graph_, rates, rescaled);
    if (!paced) return;
    emit_rates(*paced, rescaled);
    system_.inputs = rescaled.inputs;
    system_.rescaled.push_back(std::move(rescaled));
  }

  Tape with_partials(std::span<const Expr> results, int states) {
    return emit(graph_, states, results, partials_of(graph_, derivatives_, results, states, wide()));
  }

  void add_inputs(bool search_all) {
    for (const int i : used_.inputs) {
      const Input& input = model_.inputs[i];
      if (input.predictor) system_.predictors.push_back(static_cast<int>(system_.inputs.size()));
      system_.inputs.push_back(input.range);
      if (input.kind == Input::Kind::kNarrow) continue;
      const auto parameter = std::ranges::find(model_.parameters, i, &Parameter::input);
      system_.logarithmic.push_back(parameter != model_.parameters.end() && parameter->logarithmic);
      ++(input.kind == Input::Kind::kParameter || search_all ? system_.searched : system_.uncertain);
    }
    for (const Schedule& schedule : model_.schedules) {
      const int slot = position(used_.inputs, schedule.input);
      if (slot == std::ssize(used_.inputs)) continue;
      for (const Bounds value : schedule.values)
        system_.schedule_is_wide |= value.hi - value.lo > 0x1p-50 * std::max(-value.lo, value.hi);
      system_.scheduled.push_back(slot);
      schedules_.push_back(schedule);
    }
  }

  void add_other_forms(ExplicitModel model) {
    for (const int i : used_.states) {
      const Expr dosed = model_.states[i].dosed;
      const auto is_unused = [&](Expr e) {
        const std::vector<int>& used = graph_[e].op == Op::kState ? used_.states : used_.inputs;
        return graph_[e].is_leaf() && graph_[e].op != Op::kTime && position(used, graph_[e].a) == std::ssize(used);
      };
      const bool usable = dosed >= 0 && std::ranges::none_of(graph_.reachable({&dosed, 1}), is_unused);
      model.dosed.push_back(usable ? renumbered({&dosed, 1})[0] : graph_.number(0));
    }
    offer_other_forms(graph_, std::move(model), system_);
  }

  void add_coupled_equations() {
    std::vector<Expr> entries, constraints;
    for (const Model::Block& block : model_.blocks) {
      if (block.first_input < 0) continue;
      system_.blocks.push_back({static_cast<int>(block.states.size()), position(used_.inputs, block.first_input)});
      entries.insert(entries.end(), block.entries.begin(), block.entries.end());
    }
    for (const Model::Constraint& constraint : model_.constraints) constraints.push_back(constraint.value);
    if (!entries.empty()) system_.matrices = emit(graph_, n_, renumbered(entries), {});
    if (!constraints.empty()) system_.constraints = with_partials(renumbered(constraints), n_);
    system_.branches = model_.branches;
    const auto has_power = [](const Tape* t) {
      return std::ranges::count(t->nodes, Op::kPower, &Tape::Instruction::op);
    };
    const bool signs_count =
        std::ranges::any_of(std::array{&system_.initial, &system_.rhs, &system_.outputs}, has_power);
    for (int k = 0; const Bounds range : model_.branches) {
      const bool signed_by_range = model_.states[model_.first_algebraic() + k++].steady && signs_count;
      system_.branch_signs.push_back(
          {signed_by_range && range.lo >= 0 ? 0 : -kInfinity, signed_by_range && range.hi <= 0 ? 0 : kInfinity});
    }
    if (!constraints.empty()) system_.damping_input = position(used_.inputs, model_.damping_input);
  }

  Model& model_;
  Graph& graph_;
  Derivatives derivatives_{graph_};
  Used used_;
  int n_;
  System system_;
  std::vector<Schedule> schedules_;
};

}  // namespace

Compiled compile(Model& model, std::span<const Expr> outputs, bool search_all) {
  try {
    decide_known_switches_of_states(model);
    const std::vector<Expr> decided = decide_known_switches(model, outputs, Moments::kAll);
    return Compiler(model, used_by(model, decided)).compile(decided, search_all);
  } catch (const GraphError& error) {
    throw InputError(model.file, error.what());
  }
}

}  // namespace pavior
