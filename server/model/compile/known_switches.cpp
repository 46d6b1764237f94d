#include "server/model/compile/known_switches.h"

#include <set>

#include "server/model/compile/exact_paths.h"

namespace pavior {
namespace {

/// A step function of time, from t0 on.
struct StepFunction {
  struct Step {
    Rational time;
    int at, after;
  };
  std::vector<Step> steps;

  /// Of one with two values: where it changes, and whether just after that time, if it does so once.
  std::optional<std::pair<Rational, bool>> only_change() const {
    const Step &first = steps.front(), &last = steps.back();
    if (steps.size() > 2 || last.after == first.at || (steps.size() == 2 && first.at != first.after))
      return std::nullopt;
    return std::pair(last.time, last.at == first.at);
  }
  bool is_constant() const { return steps.size() == 1 && steps[0].at == steps[0].after; }
  bool takes(int value) const {
    return std::ranges::any_of(steps, [&](const Step& step) { return step.at == value || step.after == value; });
  }
};

class SwitchDecider {
 public:
  SwitchDecider(Model& model, Moments moments) : model_(model), graph_(model.graph), moments_(moments) {}

  std::vector<Expr> decide(std::span<const Expr> roots) {
    ExactPaths paths(model_);
    for (const Expr e : graph_.reachable(roots)) {
      const Graph::Node& node = graph_[e];
      if (!node.is_switch() || signs_.contains(node.c)) continue;
      const ExactPath& sign = signs_[node.c] = paths.sign_of(node.c);
      if (!is_known(sign)) continue;
      for (const Tie tie : {Tie::kFirst, Tie::kSecond}) {
        if (const auto change = branch_taken(sign, tie).only_change()) changes_.insert(change->first);
      }
    }
    return graph_.rewrite(roots, [&](Expr original, const Graph::Node& node) -> std::optional<Expr> {
      if (!node.is_switch()) return std::nullopt;
      const ExactPath& sign = signs_.at(graph_[original].c);
      if (!is_known(sign) && (node.op != Op::kSwitch || !zeros_of(sign).takes(1))) return std::nullopt;
      if (node.tie != Tie::kMean || !zeros_of(sign).takes(1))
        return decided(node, sign, node.tie == Tie::kFirst ? Tie::kFirst : Tie::kSecond);
      const Expr first = decided(node, sign, Tie::kFirst);
      return graph_.scale(graph_.add(first, decided(node, sign, Tie::kSecond)), Rational(1, 2));
    });
  }

 private:
  StepFunction mapped(const ExactPath& sign, const std::function<int(const ExactPath::Value&)>& rule) const {
    StepFunction result;
    for (const ExactPath::Span& span : sign.spans) {
      const int at = rule(moments_ == Moments::kAlmostAll ? span.after : span.at_start);
      if (moments_ == Moments::kStart) return {{{span.start, at, at}}};
      const int after = rule(span.after);
      if (result.steps.empty() || result.steps.back().after != at || at != after)
        result.steps.push_back({span.start, at, after});
    }
    return result;
  }

  bool is_known(const ExactPath& sign) const {
    return !mapped(sign, [](const ExactPath::Value& value) { return value ? 1 : 0; }).takes(0);
  }
  StepFunction zeros_of(const ExactPath& sign) const {
    return mapped(sign, [](const ExactPath::Value& value) { return value && value->offset == 0 ? 1 : 0; });
  }
  /// 1 for the first, -1 for the second.
  StepFunction branch_taken(const ExactPath& sign, Tie tie) const {
    return mapped(sign, [&](const ExactPath::Value& value) { return share_of_first(value->offset, tie) > 0 ? 1 : -1; });
  }

  Expr decided(const Graph::Node& node, const ExactPath& sign, Tie tie) {
    if (!is_known(sign)) {
      const Expr push = graph_.scale(scheduled(zeros_of(sign)), tie == Tie::kFirst ? 1 : -1);
      return graph_.choose(graph_.add(node.c, push), node.a, node.b, tie);
    }
    // The term of weight zero stays if the condition can be undefined.
    const Expr picked = graph_.apply(Op::kPick, node.a, node.b, with_sign(branch_taken(sign, tie)));
    return graph_.linear(0, {{picked, 1}, {node.c, 0}});
  }

  /// All conditions that change once share one schedule, which is 2i at the i-th of their times and 2i + 1 after it.
  Expr with_sign(const StepFunction& sign) {
    const auto change = sign.only_change();
    if (!change) return scheduled(sign);
    if (counter_ < 0) {
      StepFunction count;
      for (const Rational& time : changes_) {
        const auto at = static_cast<int>(2 * count.steps.size());
        count.steps.push_back({time, at, at + 1});
      }
      counter_ = add_schedule(count, -1);
    }
    const auto index = static_cast<int>(std::distance(changes_.begin(), changes_.find(change->first)));
    const Rational threshold = 2 * index + Rational(change->second ? 1 : -1, 2);
    return graph_.scale(graph_.linear(-threshold, {{counter_, 1}}), sign.steps.back().after);
  }

  Expr scheduled(const StepFunction& function) {
    const int first = function.steps[0].at;
    return function.is_constant() ? graph_.number(first) : add_schedule(function, first);
  }

  Expr add_schedule(const StepFunction& function, int before) {
    const auto point = [](double x) { return Bounds{x, x}; };
    Schedule schedule{.input = -1, .times = {}, .values = {point(before)}};
    for (const auto& [time, at, after] : function.steps) {
      schedule.times.push_back(time);
      schedule.at.push_back(point(at));
      schedule.values.push_back(point(after));
    }
    return model_.add_schedule(std::move(schedule));
  }

  Model& model_;
  Graph& graph_;
  Moments moments_;
  std::map<Expr, ExactPath> signs_;  ///< of the conditions
  std::set<Rational> changes_;
  Expr counter_ = -1;
};

}  // namespace

std::vector<Expr> decide_known_switches(Model& model, std::span<const Expr> roots, Moments moments) {
  return SwitchDecider(model, moments).decide(roots);
}

}  // namespace pavior
