#include "server/model/request/predictors.h"

#include <fmt/core.h>

namespace pavior {
namespace {

constexpr int kMostPredictors = 64;

/// The time is read as such, and needs no name.
bool is_time(const v1::Text& name) { return name.text() == "t"; }

Rational predictor_value(const v1::Text& name, const v1::Series& series, const v1::Measurement& m, int column) {
  const Place place{series.file(), m.line()};
  if (column >= m.predictors_size() || m.predictors(column).empty())
    throw InputError(place, "this row has a measurement, but no " + in_quotes(name.text()));
  return parse_decimal(m.predictors(column), place);
}

void add_constant(v1::Job& job, const v1::Text& name, const std::string& lo, const std::string& hi) {
  v1::Quantity& constant = *job.add_constants();
  *constant.mutable_name() = name;
  for (v1::Text* end : {constant.mutable_range()->mutable_lo(), constant.mutable_range()->mutable_hi()}) *end = name;
  constant.mutable_range()->mutable_lo()->set_text(lo);
  constant.mutable_range()->mutable_hi()->set_text(hi);
}

/// Without an exponent, a tiny decimal would be too long to read back.
std::string short_decimal(Rational x) {
  int exponent = 0;
  for (; x.get_den() != 1; --exponent) x *= 10;
  return fmt::format("{}e{}", x.get_num().get_str(), exponent);
}

}  // namespace

const google::protobuf::RepeatedPtrField<v1::Text>& predictors_of(const v1::Job& job, int experiment) {
  return job.experiments().empty() ? job.predictors() : job.experiments(experiment).predictors();
}

Predictors::Predictors(const v1::Job& job) : job_(job) {
  if (!job.experiments().empty() && !job.predictors().empty())
    throw InputError(place_of(job.predictors(0)), "with experiments, the predictors belong to them");
  for (int e = 0, count = experiment_count(job); e < count; ++e) {
    const auto& names = predictors_of(job, e);
    for (int column = 0; column < names.size(); ++column) {
      const v1::Text& name = names[column];
      if (is_time(name)) continue;
      if (!job.experiments().empty() &&
          std::ranges::count(job.experiments(e).constants(), name.text(), [](auto& q) { return q.name().text(); }) > 0)
        throw InputError(place_of(name), in_quotes(name.text()) + " is already a constant");
      if (column >= kMostPredictors || index_of(name.text()) >= kMostPredictors)
        throw InputError(place_of(name), fmt::format("a job may have at most {} predictors", kMostPredictors));
      for (const v1::Series& series : series_of(job, e)) {
        for (const v1::Measurement& m : series.measurements())
          include(name.text(), predictor_value(name, series, m, column));
      }
      if (index_of(name.text()) == std::ssize(names_)) include(name.text(), 1);
    }
  }
  if (names_.empty()) return;
  without_series_ = job;
  without_series_.clear_series();
  for (v1::Experiment& experiment : *without_series_.mutable_experiments()) experiment.clear_series();
}

int Predictors::index_of(const std::string& name) const {
  return static_cast<int>(std::ranges::find(names_, name) - names_.begin());
}

void Predictors::include(const std::string& name, const Rational& value) {
  const int index = index_of(name);
  if (index == std::ssize(names_)) {
    names_.push_back(name);
    ranges_.emplace_back(value, value);
  }
  if (value < ranges_[index].first) ranges_[index].first = value;
  if (value > ranges_[index].second) ranges_[index].second = value;
}

std::vector<Rational> Predictors::row(int experiment, const v1::Series& series,
                                      const v1::Measurement& measurement) const {
  std::vector<Rational> values;
  for (const auto& range : ranges_) values.push_back(range.first);
  const auto& names = predictors_of(job_, experiment);
  for (int column = 0; column < names.size(); ++column) {
    if (is_time(names[column])) continue;
    values[index_of(names[column].text())] = predictor_value(names[column], series, measurement, column);
  }
  return values;
}

std::vector<Rational> Predictors::row_with(const std::string& name, const Rational& value) const {
  std::vector<Rational> values;
  for (const auto& range : ranges_) values.push_back(range.first);
  if (!name.empty()) values[index_of(name)] = value;
  return values;
}

std::string Predictors::only_one(int experiment) const {
  std::string only;
  for (const v1::Text& name : predictors_of(job_, experiment)) {
    if (is_time(name)) continue;
    if (!only.empty())
      throw InputError(place_of(name), "a band runs along one predictor, and this job has more; use `residuals`");
    only = name.text();
  }
  return only;
}

// A predictor enters as an uncertain constant, so that whatever the model concludes from ranges holds for every row.
Run Predictors::make_run(int experiment, const std::map<int, Rational>& fixed) const {
  if (names_.empty()) return pavior::make_run(job_, experiment);
  v1::Job job = without_series_;
  for (const v1::Text& name : predictors_of(job_, experiment)) {
    if (is_time(name)) continue;
    const int index = index_of(name.text());
    const auto [lo, hi] = fixed.contains(index) ? std::pair(fixed.at(index), fixed.at(index)) : ranges_[index];
    add_constant(job, name, short_decimal(lo), short_decimal(hi));
  }
  Run run = pavior::make_run(job, experiment);
  for (Input& input : run.model->inputs) {
    if (std::ranges::count(predictors_of(job_, experiment), input.name, &v1::Text::text) == 0) continue;
    input.kind = Input::Kind::kNarrow;
    input.predictor = true;
  }
  return run;
}

std::vector<int> Predictors::inputs_of(const Model& model) const {
  std::vector<int> inputs(names_.size(), -1);
  for (int i = 0; i < std::ssize(model.inputs); ++i) {
    const int index = index_of(model.inputs[i].name);
    if (model.inputs[i].kind == Input::Kind::kNarrow && index < std::ssize(names_)) inputs[index] = i;
  }
  return inputs;
}

std::vector<int> Predictors::used_by(const Model& model, std::span<const Expr> expressions) const {
  const std::vector<int> inputs = inputs_of(model);
  std::vector<int> used;
  if (inputs.empty()) return used;
  for (const Expr e : model.graph.reachable(expressions)) {
    const auto found = std::ranges::find(inputs, model.graph[e].a);
    if (model.graph[e].op == Op::kInput && found != inputs.end())
      used.push_back(static_cast<int>(found - inputs.begin()));
  }
  return used;
}

std::vector<int> Predictors::used_by_states(const Model& model) const {
  std::vector<Expr> roots;
  for (const State& state : model.states) roots.insert(roots.end(), {state.initial, state.rate});
  for (const Model::Constraint& constraint : model.constraints) roots.push_back(constraint.value);
  for (const Model::Block& block : model.blocks) roots.insert(roots.end(), block.entries.begin(), block.entries.end());
  return used_by(model, roots);
}

v1::Job with_fixed_predictors(const v1::Job& job, int experiment, std::vector<v1::Quantity>& at) {
  v1::Job fixed = job;
  for (const v1::Text& name : predictors_of(job, experiment)) {
    if (is_time(name)) continue;
    const auto given = std::ranges::find(at, name.text(), [](const v1::Quantity& q) { return q.name().text(); });
    if (given == at.end()) {
      throw InputError(place_of(name), fmt::format("a table over time needs one value of the predictor {}: give it to "
                                                   "`simulate` with --at, or use `residuals` or `predict`",
                                                   in_quotes(name.text())));
    }
    add_constant(fixed, name, given->expression().text(), given->expression().text());
    at.erase(given);
  }
  return fixed;
}

}  // namespace pavior
