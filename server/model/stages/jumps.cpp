#include "server/model/stages/jumps.h"

#include <fmt/core.h>

#include "server/model/stages/doses.h"

namespace pavior {
namespace {

/// What happens before the measurements of a time is an earlier moment than what happens after them.
struct JumpMoment {
  Rational time;
  bool late;

  bool operator<(const JumpMoment& other) const { return std::tie(time, late) < std::tie(other.time, other.late); }
};

// Between two settings, x = z + base + D, where D is the sum of the doses so far and z' = x'. Each such stretch has a
// state z of its own, which rests before and after it, and so keeps its last value for the later ones to read.
class JumpRemoval {
 public:
  explicit JumpRemoval(Draft& draft)
      : draft_(draft), model_(draft.model), graph_(model_.graph), dosed_(doses_so_far(draft)) {
    for (int i = 0; i < model_.first_algebraic(); ++i)
      stretches_.push_back({model_.states[i].rate, i, std::nullopt, graph_.number(0), graph_.state(i)});
  }

  void run() && {
    std::map<JumpMoment, std::map<int, const Dosing*>> settings;
    for (const Dosing& dosing : draft_.dosings) {
      if (dosing.kind != Dosing::Kind::kSetting) continue;
      for (const Expr time : dosing.times) {
        if (!settings[{*graph_.value(time), !dosing.source->measured_after()}].emplace(dosing.state, &dosing).second)
          throw InputError(place_of(dosing.source->state()), "this state is set twice at the same time");
      }
    }
    for (const auto& [moment, values] : settings) set(moment, values);
    for (int i = 0; i < std::ssize(stretches_); ++i) {
      if (!stretches_[i].start) model_.states[i].dosed = dosed_[i];
    }
    std::map<Expr, Expr> variables;
    for (int i = 0; i < std::ssize(stretches_); ++i)
      variables[graph_.state(i)] = graph_.add(stretches_[i].undosed, dosed_[i]);
    model_.change_variables(variables);
    move_algebraic_last();
  }

 private:
  /// The latest of a state.
  struct Stretch {
    Expr rate;
    int carrier;  ///< the state z
    std::optional<Rational> start;
    Expr base;
    Expr undosed;  ///< x - D, over all stretches so far
  };

  Expr elapsed_since(const Rational& time) { return graph_.linear(-time, {{graph_.time(), 1}}); }

  Expr rate_until(const Stretch& stretch, const std::optional<Rational>& end) {
    const Expr zero = graph_.number(0);
    const Expr rate = end ? graph_.choose(elapsed_since(*end), zero, stretch.rate, Tie::kFirst) : stretch.rate;
    return stretch.start ? graph_.choose(elapsed_since(*stretch.start), rate, zero, Tie::kFirst) : rate;
  }

  int add_carrier(int state, Expr initial, Expr rate, const Place& place) {
    return graph_[model_.add_state({model_.variables[state], place, initial, rate})].a;
  }

  Expr doses_before(int state, const JumpMoment& moment) {
    return graph_.substitute({&dosed_[state], 1}, [&](Expr leaf) {
      const Schedule* schedule = model_.schedule_of(graph_[leaf]);
      if (schedule == nullptr || moment.late) return model_.fixed_at(leaf, moment.time);
      return graph_.number(*schedule->exact[schedule->index_before(moment.time)]);
    })[0];
  }

  /// A stretch that goes on past the moment is read from a copy that ends there.
  Expr value_before(int state, const JumpMoment& moment, bool ends, const Place& place) {
    const Stretch& stretch = stretches_[state];
    int carrier = stretch.carrier;
    if (!ends && !graph_.is_zero(stretch.rate))
      carrier = add_carrier(state, model_.states[carrier].initial, rate_until(stretch, moment.time), place);
    return graph_.linear(0, {{graph_.state(carrier), 1}, {stretch.base, 1}, {doses_before(state, moment), 1}});
  }

  void set(const JumpMoment& moment, const std::map<int, const Dosing*>& settings) {
    std::map<Expr, Expr> before;
    std::map<int, Expr> values;
    for (const auto& [state, dosing] : settings) {
      const Place place = place_of(dosing->source->value());
      const Expr value = model_.evaluate(dosing->source->value());
      values[state] = graph_.substitute({&value, 1}, [&](Expr leaf) {
        if (before.contains(leaf)) return before[leaf];
        const Graph::Node& node = graph_[leaf];
        if (node.op != Op::kState) return before[leaf] = model_.fixed_at(leaf, moment.time);
        if (node.a >= std::ssize(stretches_))
          throw InputError(place, "`set` cannot read the algebraic variable " + in_quotes(model_.variables[node.a]));
        return before[leaf] = value_before(node.a, moment, settings.contains(node.a), place);
      })[0];
    }
    for (const auto& [state, value] : values)
      begin_stretch(state, moment, value, place_of(settings.at(state)->source->state()));
  }

  void begin_stretch(int state, const JumpMoment& moment, Expr value, const Place& place) {
    Stretch& stretch = stretches_[state];
    model_.states[stretch.carrier].rate = rate_until(stretch, moment.time);
    stretch.start = moment.time;
    stretch.base = graph_.subtract(value, doses_before(state, moment));
    stretch.carrier = add_carrier(state, graph_.number(0), rate_until(stretch, std::nullopt), place);
    stretch.undosed = graph_.choose(elapsed_since(moment.time), graph_.add(graph_.state(stretch.carrier), stretch.base),
                                    stretch.undosed, moment.late ? Tie::kSecond : Tie::kFirst);
  }

  void move_algebraic_last() {
    const auto first = static_cast<int>(stretches_.size()), named = static_cast<int>(model_.variables.size());
    const auto all = static_cast<int>(model_.states.size());
    if (first == named || named == all) return;
    const auto moved = [&](int i) { return i < first ? i : i < named ? i + all - named : i - (named - first); };
    std::map<Expr, Expr> leaves;
    for (int i = first; i < all; ++i) leaves[graph_.state(i)] = graph_.state(moved(i));
    model_.change_variables(leaves);
    std::rotate(model_.states.begin() + first, model_.states.begin() + named, model_.states.end());
    for (Model::Block& block : model_.blocks) std::ranges::transform(block.states, block.states.begin(), moved);
  }

  Draft& draft_;
  Model& model_;
  Graph& graph_;
  std::vector<Expr> dosed_;
  std::vector<Stretch> stretches_;
};

void require_continuous_constraints(const Draft& draft) {
  const Model& model = draft.model;
  std::set<int> jumping;
  for (const Dosing& dosing : draft.dosings) {
    if (dosing.kind != Dosing::Kind::kInfusion) jumping.insert(dosing.state);
  }
  for (const Model::Constraint& constraint : model.constraints) {
    for (const Expr e : model.graph.reachable({&constraint.value, 1})) {
      const Graph::Node& node = model.graph[e];
      const Schedule* schedule = model.schedule_of(node);
      if ((schedule != nullptr && schedule->jumps) || (node.op == Op::kState && jumping.contains(node.a))) {
        throw InputError(constraint.place,
                         "an algebraic equation must be continuous: it cannot hold a dosed state or a held input");
      }
    }
  }
}

}  // namespace

void remove_jumps(Draft& draft) {
  require_continuous_constraints(draft);
  if (!draft.dosings.empty()) JumpRemoval(draft).run();
}

}  // namespace pavior
