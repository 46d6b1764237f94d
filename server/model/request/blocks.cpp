#include "server/model/request/blocks.h"

#include <bit>
#include <map>

#include "pavior/v1/pavior.pb.h"

namespace pavior {
namespace {

/// A bit for each searched parameter.
using ParameterSet = std::uint64_t;

/// What each result of a tape depends on, given that for the states.
std::vector<ParameterSet> dependences(const Tape& tape, std::span<const ParameterSet> states, int searched) {
  std::vector<ParameterSet> nodes, results;
  for (const Tape::Instruction& node : tape.nodes) {
    ParameterSet own = node.op == Op::kState                        ? states[node.a]
                       : node.op == Op::kInput && node.a < searched ? 1ULL << node.a
                                                                    : 0;
    const bool leaf = node.op == Op::kState || node.op == Op::kInput;
    for (const int operand : {node.a, node.b, node.c}) own |= !leaf && operand >= 0 ? nodes[operand] : 0;
    for (const Tape::Term& term : node.terms) own |= nodes[term.node];
    nodes.push_back(own);
  }
  results.reserve(tape.results.size());
  for (const int result : tape.results) results.push_back(nodes[result]);
  return results;
}

std::vector<ParameterSet> dependences_of_outputs(const System& system) {
  std::vector<ParameterSet> states = dependences(system.initial, {}, system.searched);
  for (std::vector<ParameterSet> before; before != states;) {
    before = states;
    std::ranges::transform(before, dependences(system.rhs, before, system.searched), states.begin(), std::bit_or{});
  }
  return dependences(system.outputs, states, system.searched);
}

using SeriesSets = std::map<std::pair<int, int>, ParameterSet>;

/// The job with only the series that depend on these parameters.
v1::Job job_of_block(v1::Job job, const SeriesSets& sets, ParameterSet block, bool with_those_of_none) {
  const auto keep = [&](int experiment, auto& all) {
    for (int s = all.size() - 1; s >= 0; --s) {
      const auto set = sets.find({experiment, s});
      const bool own = set != sets.end() && (set->second == 0 ? with_those_of_none : (set->second & block) != 0);
      if (!own) all.DeleteSubrange(s, 1);
    }
  };
  keep(0, *job.mutable_series());
  for (int e = job.experiments_size() - 1; e >= 0; --e) {
    keep(e, *job.mutable_experiments(e)->mutable_series());
    if (job.experiments(e).series().empty()) job.mutable_experiments()->DeleteSubrange(e, 1);
  }
  job.clear_derived();
  return job;
}

}  // namespace

std::vector<Problem> independent_blocks(const v1::Job& job, const Problem& whole) {
  const System& system = whole.system;
  if (system.outliers > 0 || !whole.likelihood.measurements.empty() || !job.constraints().empty()) return {};
  if (!system.blocks.empty() || !system.branches.empty()) return {};
  const std::vector<ParameterSet> outputs = dependences_of_outputs(system);
  SeriesSets sets;
  for (std::size_t i = 0; i < whole.sources.size(); ++i)
    sets[{whole.sources[i].experiment, whole.sources[i].series}] |= outputs[system.observations[i].output];
  std::vector<ParameterSet> groups;
  for (auto [series, set] : sets) {
    for (const ParameterSet group : groups) set |= (group & set) != 0 ? group : 0;
    std::erase_if(groups, [own = set](ParameterSet group) { return (group & own) != 0; });
    if (set != 0) groups.push_back(set);
  }
  if (groups.size() < 2) return {};

  // The grouping only proposes. What counts is that the blocks' own models search each parameter once.
  std::vector<Problem> blocks;
  std::vector<int> axes;
  std::size_t measurements = 0;
  for (const ParameterSet group : groups) {
    const Problem& block = blocks.emplace_back(make_problem(job_of_block(job, sets, group, blocks.empty())));
    axes.insert(axes.end(), block.axes.begin(), block.axes.end());
    measurements += block.sources.size();
  }
  std::ranges::sort(axes);
  if (axes != whole.axes || measurements != whole.sources.size()) return {};
  return blocks;
}

}  // namespace pavior
