#include "server/model/stages/doses.h"

#include <fmt/core.h>

#include "server/model/equations/matching.h"
#include "server/model/limits.h"
#include "server/model/stages/quantities.h"

namespace pavior {
namespace {

Expr constant_of(Model& model, const v1::Text& text, std::string_view what) {
  const Expr value = model.evaluate(text);
  require_no_state(model, value, place_of(text), what, false);
  return value;
}

std::vector<Expr> times_of(Model& model, const v1::Dose& dose) {
  Graph& graph = model.graph;
  const Place place = place_of(dose.state());
  if (dose.times().empty()) throw InputError(place, "a dose needs its times: at = [...]");
  if (dose.count() < 0 || dose.has_every() != (dose.count() > 0))
    throw InputError(place, "a repeated dose needs both `every` and a `count` of at least 1");
  const Rational every = dose.has_every() ? parse_time(dose.every().text(), place_of(dose.every())) : 1;
  if (every <= 0) throw InputError(place_of(dose.every()), "the time between doses must be above 0");
  std::vector<Expr> times;
  for (const v1::Text& text : dose.times()) {
    const Expr first = constant_of(model, text, "the time of a dose");
    const std::optional<Rational> known = graph.value(first);
    if (known && *known < model.t0)
      throw InputError(place_of(text), "this dose comes before t0 = " + to_decimal(model.t0));
    if (!known && dose.has_value())
      throw InputError(place_of(text), "a state can be set only at a time that is known exactly");
    for (int i = 0; i < std::max(dose.count(), 1); ++i) times.push_back(graph.linear(i * every, {{first, 1}}));
  }
  return times;
}

void read_infusion(Model& model, const v1::Dose& dose, Dosing& to) {
  Graph& graph = model.graph;
  const Place place = place_of(dose.state());
  if (dose.has_amount() == (dose.has_rate() && dose.has_duration()))
    throw InputError(place, "an infusion needs two of `amount`, `rate` and `duration`");
  const Expr amount = dose.has_amount() ? constant_of(model, dose.amount(), "a dose") : -1;
  const Expr rate = dose.has_rate() ? constant_of(model, dose.rate(), "the rate of an infusion") : -1;
  to.duration = dose.has_duration() ? constant_of(model, dose.duration(), "a duration") : graph.divide(amount, rate);
  const std::optional<Rational> known = graph.value(to.duration);
  if (graph.undefined_part(to.duration) >= 0 || (known && (*known < 0 || (*known == 0 && dose.has_duration()))))
    throw InputError(place, "the duration of an infusion must be above 0");
  // The logarithm leaves it undefined where an unknown duration is not positive.
  to.value = graph.linear(0, {{rate >= 0 ? rate : graph.divide(amount, to.duration), 1},
                              {known ? to.duration : graph.apply(Op::kLog, to.duration), 0}});
}

Dosing read_dose(Model& model, const v1::Dose& dose) {
  const Name name = name_of(dose.state());
  const auto state = static_cast<int>(std::ranges::find(model.variables, name.text) - model.variables.begin());
  if (state >= model.first_algebraic()) {
    throw InputError(name.place,
                     "a dose needs a state with a derivative, which " + in_quotes(name.text) + " is not" +
                         (state < std::ssize(model.variables) ? "" : suggestion(name.text, model.variables)));
  }
  Dosing dosing{Dosing::Kind::kBolus, state, -1, times_of(model, dose), -1, &dose};
  if (dose.has_value()) {
    if (dose.has_amount() || dose.has_rate() || dose.has_duration())
      throw InputError(name.place, "`set` stands alone: it takes no `amount`, `rate` or `duration`");
    dosing.kind = Dosing::Kind::kSetting;
    dosing.value = model.scope.evaluate(formula_of(dose.value()));
  } else if (dose.has_rate() || dose.has_duration()) {
    dosing.kind = Dosing::Kind::kInfusion;
    read_infusion(model, dose, dosing);
  } else {
    dosing.value = constant_of(model, dose.amount(), "a dose");
  }
  return dosing;
}

/// A sum of step functions of time. Steps at known times that are multiples of one expression share a schedule.
class StepSum {
 public:
  explicit StepSum(Model& model) : model_(model), graph_(model.graph) {}

  /// With `early`, the step counts at its own time already.
  void add(Expr height, Expr time, bool early) {
    if (const std::optional<Rational> known = graph_.value(time)) {
      const auto [factor, unit] = split(height);
      steps_[{unit, early}][*known] += factor;
    } else {
      terms_.emplace_back(graph_.multiply(height, reached(time, early)), 1);
    }
  }

  /// Never negative if its height is not, which a difference of two steps would hide.
  void add_pulse(Expr height, Expr start, Expr duration) {
    const Expr end = graph_.add(start, duration);
    if (graph_.value(start) && graph_.value(end)) {
      const auto [factor, unit] = split(height);
      steps_[{unit, true}][*graph_.value(start)] += factor;
      steps_[{unit, true}][*graph_.value(end)] -= factor;
      return;
    }
    const Expr before_end =
        graph_.choose(graph_.subtract(end, graph_.time()), graph_.number(1), graph_.number(0), Tie::kSecond);
    terms_.emplace_back(graph_.multiply(height, graph_.multiply(reached(start, true), before_end)), 1);
  }

  Expr sum() && {
    for (const auto& [key, steps] : steps_) {
      Schedule schedule{.input = -1, .times = {}, .values = {{0, 0}}, .early = key.second, .exact = {Rational(0)}};
      Rational total = 0;
      for (const auto& [time, height] : steps) {
        schedule.times.push_back(time);
        schedule.values.push_back(enclose(total += height));
        schedule.exact.emplace_back(total);
      }
      terms_.emplace_back(graph_.multiply(key.first, model_.add_schedule(std::move(schedule))), 1);
    }
    return graph_.linear(0, terms_);
  }

 private:
  std::pair<Rational, Expr> split(Expr height) {
    const std::optional<Rational> number = graph_.value(height);
    return number ? std::pair(*number, graph_.number(1)) : graph_.factor(height);
  }

  Expr reached(Expr time, bool early) {
    const Expr one = graph_.number(1), zero = graph_.number(0);
    return graph_.choose(graph_.subtract(graph_.time(), time), one, zero, early ? Tie::kFirst : Tie::kSecond);
  }

  Model& model_;
  Graph& graph_;
  std::map<std::pair<Expr, bool>, std::map<Rational, Rational>> steps_;
  std::vector<std::pair<Expr, Rational>> terms_;
};

std::vector<Expr> sums_by_state(Draft& draft, Dosing::Kind kind) {
  std::vector<StepSum> sums(draft.model.first_algebraic(), StepSum(draft.model));
  for (const Dosing& dosing : draft.dosings) {
    if (dosing.kind != kind) continue;
    for (const Expr time : dosing.times) {
      kind == Dosing::Kind::kBolus ? sums[dosing.state].add(dosing.value, time, dosing.source->measured_after())
                                   : sums[dosing.state].add_pulse(dosing.value, time, dosing.duration);
    }
  }
  std::vector<Expr> values(sums.size());
  std::ranges::transform(sums, values.begin(), [](StepSum& sum) { return std::move(sum).sum(); });
  return values;
}

/// The one that gives the state's derivative, where no other derivative is coupled to that.
Residual& own_equation(Draft& draft, int state) {
  const Model& model = draft.model;
  const auto n = static_cast<int>(model.variables.size());
  Incidence unknowns;
  for (const Residual& residual : draft.residuals) {
    unknowns.emplace_back();
    for (const Expr e : model.graph.reachable({&residual.value, 1})) {
      if (model.graph[e].op == Op::kState && model.graph[e].a >= n) unknowns.back().push_back(model.graph[e].a - n);
    }
  }
  const int row = match(unknowns, n)[state];
  if (row >= 0) {
    // If it can be matched without that equation too, the equation is not its own.
    std::erase(unknowns[row], state);
    if (std::ranges::count(match(unknowns, n), -1) > std::ssize(model.branches)) return draft.residuals[row];
  }
  throw InputError(model.states[state].place, "an infusion needs a state whose derivative one equation gives; for " +
                                                  in_quotes(model.variables[state]) +
                                                  ", add an input to the equations instead");
}

}  // namespace

void read_doses(Draft& draft) {
  std::size_t count = 0, settings = 0;
  for (const v1::Dose& dose : draft.job.doses()) {
    count += static_cast<std::size_t>(dose.times_size()) * std::max(dose.count(), 1);
    if (count > limits::kDoses)
      throw InputError(place_of(dose.state()), fmt::format("a job may have at most {} doses", limits::kDoses));
    draft.dosings.push_back(read_dose(draft.model, dose));
    settings += dose.has_value() ? draft.dosings.back().times.size() : 0;
    if (settings > limits::kSettings) {
      throw InputError(
          place_of(dose.state()),
          fmt::format("a job may set states at most {} times; `amount` may be used more often", limits::kSettings));
    }
  }
}

// Only the state's own equation takes them: elsewhere, x' is the whole derivative.
void add_infusions(Draft& draft) {
  Model& model = draft.model;
  Graph& graph = model.graph;
  const std::vector<Expr> rates = sums_by_state(draft, Dosing::Kind::kInfusion);
  for (int i = 0; i < std::ssize(rates); ++i) {
    if (graph.is_zero(rates[i])) continue;
    const Expr derivative = graph.state(static_cast<int>(model.variables.size()) + i);
    Residual& own = own_equation(draft, i);
    own.value = graph.substitute(
        {&own.value, 1}, [&](Expr leaf) { return leaf == derivative ? graph.subtract(leaf, rates[i]) : leaf; })[0];
  }
}

std::vector<Expr> doses_so_far(Draft& draft) { return sums_by_state(draft, Dosing::Kind::kBolus); }

}  // namespace pavior
