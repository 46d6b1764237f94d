#include "server/model/request/experiments.h"

#include <fmt/format.h>

#include <set>

#include "server/model/limits.h"
#include "server/model/stages/build_model.h"

namespace pavior {
namespace {

using Quantities = google::protobuf::RepeatedPtrField<v1::Quantity>;

bool has_quantity(const Quantities& quantities, const std::string& name) {
  return std::ranges::any_of(quantities, [&](const v1::Quantity& q) { return q.name().text() == name; });
}

Quantities merged(const Quantities& defaults, const Quantities& own) {
  std::set<std::string_view> replaced;
  for (const v1::Quantity& q : own) replaced.insert(q.name().text());
  Quantities all;
  for (const v1::Quantity& q : defaults) {
    if (!replaced.contains(q.name().text())) *all.Add() = q;
  }
  all.MergeFrom(own);
  return all;
}

v1::SteadyState merged(const v1::SteadyState& defaults, const v1::SteadyState& own) {
  v1::SteadyState all;
  *all.mutable_constants() = merged(defaults.constants(), own.constants());
  *all.mutable_initial() = merged(defaults.initial(), own.initial());
  *all.mutable_ranges() = merged(defaults.ranges(), own.ranges());
  return all;
}

/// Copies one run's equations into the model of all. Until its own t0, its clock, its inputs and its states stand
/// still.
class Graft {
 public:
  /// The run's differential and algebraic states go to `first_state` and `first_algebraic`.
  Graft(Model& all, const Model& part, int first_state, int first_algebraic)
      : all_(all), part_(part), first_state_(first_state), first_algebraic_(first_algebraic) {
    for (const Input& input : part.inputs) {
      const bool damping = std::ssize(inputs_) == part.damping_input;
      int place = damping ? all.damping_input : -1;
      const auto known =
          input.name.empty() ? all.inputs.end() : std::ranges::find(all.inputs, input.name, &Input::name);
      if (known != all.inputs.end()) place = static_cast<int>(known - all.inputs.begin());
      inputs_.push_back(place >= 0 ? place : static_cast<int>(all.inputs.size()));
      if (place < 0) all.inputs.push_back(input);
      if (damping) all.damping_input = inputs_.back();
    }
  }

  int input(int i) const { return i < 0 ? i : inputs_[i]; }

  std::vector<Expr> copy(std::span<const Expr> roots) {
    Graph& graph = all_.graph;
    return graph.copy(part_.graph, roots, [&](const Graph::Node& leaf) {
      return leaf.op == Op::kTime    ? clock()
             : leaf.op == Op::kState ? graph.state(state(leaf.a))
                                     : graph.input(input(leaf.a));
    });
  }

  /// Each rate is multiplied by `running`.
  void add_equations(Expr running) {
    std::vector<Expr> roots;
    for (const State& own : part_.states) roots.insert(roots.end(), {own.initial, own.rate});
    roots = copy(roots);
    for (int i = 0; i < std::ssize(part_.states); ++i) {
      const Expr rate = all_.graph.multiply(running, roots[2 * i + 1]);
      all_.states[state(i)] = {
          part_.states[i].name, part_.states[i].place, roots[2 * i],
          starts_late() ? all_.graph.choose(since_start(), rate, all_.graph.number(0), Tie::kFirst) : rate,
          part_.states[i].steady};
      if (const Expr dosed = part_.states[i].dosed; dosed >= 0) all_.states[state(i)].dosed = copy({&dosed, 1})[0];
    }
    all_.branches.insert(all_.branches.end(), part_.branches.begin(), part_.branches.end());
    for (const auto& [value, place] : part_.constraints) all_.constraints.push_back({copy({&value, 1})[0], place});
    for (Model::Block block : part_.blocks) {
      for (int& i : block.states) i = state(i);
      all_.blocks.push_back({block.states, copy(block.entries), input(block.first_input), block.place});
    }
    for (const Schedule& schedule : part_.schedules)
      all_.schedules.emplace_back(starts_late() ? schedule.from(part_.t0) : schedule).input = input(schedule.input);
  }

 private:
  bool starts_late() const { return part_.t0 > all_.t0; }
  Expr since_start() { return all_.graph.linear(-part_.t0, {{all_.graph.time(), 1}}); }
  Expr clock() {
    Graph& graph = all_.graph;
    const Expr time = graph.time();
    if (!starts_late()) return time;
    const Expr start = graph.number(part_.t0);
    return graph.apply(Op::kMax, time, start, since_start());
  }

  int state(int i) const {
    return i < part_.first_algebraic() ? first_state_ + i : first_algebraic_ + i - part_.first_algebraic();
  }

  Model& all_;
  const Model& part_;
  int first_state_, first_algebraic_;
  std::vector<int> inputs_;
};

Run joined(const std::vector<Run>& runs) {
  Run all{std::make_unique<Model>(), {}, std::ranges::max_element(runs, {}, &Run::end)->end};
  Model& model = *all.model;
  model.t0 = std::ranges::min_element(runs, {}, [](const Run& run) { return run.model->t0; })->model->t0;
  model.file = runs[0].model->file;
  int state = 0, algebraic = 0;
  std::size_t count = 0;
  for (const Run& run : runs) {
    algebraic += run.model->first_algebraic();
    count += run.model->states.size();
  }
  if (count > limits::kStates || count - algebraic > limits::kBlock) {
    throw InputError(model.file,
                     fmt::format("all experiments together may have at most {} states and {} algebraic variables",
                                 limits::kStates, limits::kBlock));
  }
  model.states.resize(count);
  for (const Run& run : runs) {
    Graft graft(model, *run.model, state, algebraic);
    // What an experiment would do after its end must not count. Algebraic equations cannot be halted.
    const bool halts = run.end < all.end && run.model->constraints.empty();
    graft.add_equations(halts ? model.add_schedule({-1, {run.end}, {{1, 1}, {0, 0}}}) : model.graph.number(1));
    std::ranges::copy(graft.copy(run.outputs), std::back_inserter(all.outputs));
    model.parameters = run.model->parameters;
    for (Parameter& parameter : model.parameters) parameter.input = graft.input(parameter.input);
    state += run.model->first_algebraic();
    algebraic += static_cast<int>(run.model->branches.size());
  }
  return all;
}

}  // namespace

int experiment_count(const v1::Job& job) {
  if (job.experiments().empty()) return 1;
  if (static_cast<std::size_t>(job.experiments_size()) > limits::kExperiments)
    throw InputError({job.file()}, fmt::format("a job may have at most {} experiments", limits::kExperiments));
  if (job.series_size() + job.inputs_size() + job.doses_size() > 0)
    throw InputError({job.file()}, "with experiments, the series, inputs and doses belong to them");
  std::set<std::string_view> names;
  for (const v1::Experiment& experiment : job.experiments()) {
    if (experiment.name().text().empty() || !names.insert(experiment.name().text()).second)
      throw InputError(place_of(experiment.name()), "each experiment needs a name of its own");
  }
  return job.experiments_size();
}

int experiment_named(const v1::Job& job, const std::string& name) {
  if (experiment_count(job) == 1 && name.empty()) return 0;
  std::vector<std::string> names;
  for (const v1::Experiment& experiment : job.experiments()) {
    if (experiment.name().text() == name) return static_cast<int>(names.size());
    names.push_back(in_quotes(experiment.name().text()));
  }
  if (names.empty()) throw InputError({job.file()}, "the job has no [experiments]");
  names.resize(std::min<std::size_t>(names.size(), 12));
  throw InputError({job.file()}, fmt::format("choose an experiment with --experiment: {}", fmt::join(names, ", ")));
}

Run make_run(const v1::Job& job, int experiment, const std::vector<v1::Quantity>* at) {
  Run run;
  if (job.experiments().empty()) {
    run.model = build_model(job, at);
  } else {
    const v1::Experiment& own = job.experiments(experiment);
    v1::Job alone;
    alone.set_file(job.file());
    if (own.has_t0() || job.has_t0()) *alone.mutable_t0() = own.has_t0() ? own.t0() : job.t0();
    *alone.mutable_equations() = job.equations();
    *alone.mutable_parameters() = job.parameters();
    *alone.mutable_constants() = merged(job.constants(), own.constants());
    *alone.mutable_initial() = merged(job.initial(), own.initial());
    *alone.mutable_algebraic() = merged(job.algebraic(), own.algebraic());
    *alone.mutable_inputs() = own.inputs();
    *alone.mutable_doses() = own.doses();
    if (own.has_steady_state() || job.has_steady_state())
      *alone.mutable_steady_state() = merged(job.steady_state(), own.steady_state());
    try {
      run.model = build_model(alone, at);
    } catch (const InputError& error) {
      throw InputError(error.place, error.cause + " (in the experiment " + in_quotes(own.name().text()) + ")");
    }
    for (Input& input : run.model->inputs) {
      if (has_quantity(own.constants(), input.name)) input.name.clear();
    }
  }
  run.end = run.model->t0;
  return run;
}

const google::protobuf::RepeatedPtrField<v1::Series>& series_of(const v1::Job& job, int experiment) {
  return job.experiments().empty() ? job.series() : job.experiments(experiment).series();
}

Run side_by_side(std::vector<Run> runs) {
  try {
    return runs.size() == 1 ? std::move(runs[0]) : joined(runs);
  } catch (const GraphError& error) {
    throw InputError(runs[0].model->file, error.what());
  }
}

}  // namespace pavior
