#include "server/search/bounders/switch_cuts.h"

#include <cmath>
#include <numeric>
#include <set>
#include <utility>

#include "server/search/points/plain_tape.h"

namespace pavior {
namespace {

/// A side that is this much thinner than another, each for its prior, has had its turn.
constexpr double kThinnestSideAtSwitch = 0x1p-6;

std::vector<int> stateless_conditions(const Tape& tape) {
  std::vector<bool> reads_states;
  std::set<int> conditions;
  for (const Tape::Instruction& node : tape.nodes) {
    bool reads = node.op == Op::kState;
    for (const int operand : {node.a, node.b, node.c})
      reads = reads || (node.op > Op::kTime && operand >= 0 && reads_states[operand]);
    for (const Tape::Term& term : node.terms) reads = reads || reads_states[term.node];
    reads_states.push_back(reads);
    if (node.op >= Op::kSwitch && node.op <= Op::kAbs && !reads_states[node.c]) conditions.insert(node.c);
  }
  return {conditions.begin(), conditions.end()};
}

/// The centre of a box, and then the centre of its upper face on each axis, as rows of inputs.
std::vector<double> centre_and_faces(const System& system, const Box& box) {
  const std::size_t copies = box.size() + 1;
  std::vector<double> inputs;
  for (std::size_t i = 0; i < system.inputs.size(); ++i) {
    inputs.insert(inputs.end(), copies, middle(i < box.size() ? box[i] : system.inputs[i]));
    if (i < box.size()) inputs[i * copies + i + 1] = box[i].hi;
  }
  return inputs;
}

void add_if_undecided(std::span<const double> values, std::vector<double>& shares) {
  double spread = 0;
  for (const double value : values) spread += std::abs(value - values[0]);
  if (!(std::abs(values[0]) < spread && spread < kInfinity)) return;
  for (std::size_t v = 0; v < shares.size(); ++v) shares[v] += std::abs(values[v + 1] - values[0]) / spread;
}

}  // namespace

SwitchCuts::SwitchCuts(const System& system) {
  for (const Tape* tape : {&system.rhs, &system.outputs}) {
    std::vector<int> conditions = stateless_conditions(*tape);
    if (!conditions.empty()) conditions_.push_back({tape->nodes, tape->states, std::move(conditions), {}});
  }
}

std::vector<double> SwitchCuts::shares(const System& system, const Box& box) const {
  const std::size_t copies = box.size() + 1, scheduled = system.scheduled.size();
  std::vector<double> shares(box.size()), inputs = centre_and_faces(system, box);
  for (const Tape& tape : conditions_) {
    PlainTape values(tape, static_cast<int>(copies));
    int row = -1;
    for (const Stop& stop : system.stops) {
      if (std::exchange(row, stop.here) != stop.here) {
        for (std::size_t k = 0; k < scheduled; ++k)
          std::fill_n(&inputs[system.scheduled[k] * copies], copies, middle(system.schedule[row * scheduled + k]));
        values.set_inputs(inputs);
      }
      values.evaluate(middle(stop.time));
      for (int i = 0; i < std::ssize(tape.results); ++i) add_if_undecided({values.result(i), copies}, shares);
    }
  }
  return shares;
}

void SwitchCuts::review(Inquiry& inquiry) {
  const System& system = inquiry.system;
  inquiry.integrator.engine().pool().for_each(static_cast<int>(inquiry.cells.size()), [&](int i) {
    Cell& cell = *inquiry.cells[i];
    if (!cell.is_open() || cell.evidence.influence.empty()) return;
    const auto breadth = [&](int v) { return width(cell.box[v]) / width(system.inputs[v]); };
    std::vector<double> moves = shares(system, cell.box);
    double widest = 0;
    for (int v = 0; v < system.searched; ++v) widest = std::max(widest, breadth(v));
    for (int v = 0; v < system.searched; ++v) moves[v] = breadth(v) > kThinnestSideAtSwitch * widest ? moves[v] : 0;
    const double sum = std::accumulate(moves.begin(), moves.end(), 0.0);
    for (int v = 0; sum > 0 && v < system.searched; ++v)
      cell.evidence.influence[v] = (cell.evidence.influence[v] + 2 * moves[v] / sum) / 3;
  });
}

}  // namespace pavior
