// The claims of the commands other than `solve`.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "tests/oracle/jobs/trial.h"

namespace pavior::oracle {
namespace {

constexpr int kEnclosedSamples = 4, kPredictedSamples = 4, kWitnessSamples = 3;

}  // namespace

/// The times reach beyond the measurements now and then.
Trial::Arguments Trial::table_flags(const Experiment& experiment) {
  const int until = study_.end + dice_.among({-3, 0, 0, 8});
  const int every = dice_.among({2, 5, 10}) * (until - study_.start > 2 * kTicksInUnit ? 2 : 1);
  Arguments arguments = method_flags();
  arguments.insert(arguments.end(),
                   {fmt::format("--until={}", time_of(until)), fmt::format("--every={}", time_of(every)),
                    fmt::format("--pieces={}", dice_.among({1, 4, 16}))});
  if (!experiment.name.empty()) arguments.push_back("--experiment=" + experiment.name);
  return arguments;
}

/// The table has the columns t, NAME_lo, NAME_hi, ...
void Trial::check_bands(const std::string& claim, const Cells& table, const Experiment& experiment,
                        const Sample& sample) {
  std::vector<Probe> probes;
  std::vector<std::pair<double, double>> bands;
  for (std::size_t r = 1; r < table.size(); ++r) {
    const auto number = [&](std::size_t c) { return std::strtod(table[r].at(c).c_str(), nullptr); };
    for (std::size_t c = 1; c < table[0].size(); c += 2) {
      if (std::isinf(number(c)) && std::isinf(number(c + 1))) continue;
      const std::string name = table[0][c].substr(0, table[0][c].rfind("_lo"));
      probes.push_back({name, static_cast<int>(std::lround(number(0) * kTicksInUnit))});
      bands.emplace_back(number(c), number(c + 1));
    }
  }
  const std::vector<Estimate> values = judge_.reference().values(sample.draw, experiment, probes);
  if (std::ranges::none_of(values, &Estimate::is_known)) return;
  std::string miss;
  for (std::size_t i = 0; i < probes.size() && miss.empty(); ++i) {
    if (!values[i].is_outside(bands[i].first, bands[i].second)) continue;
    miss = fmt::format("{} = {} at t = {} is not in [{}, {}]", probes[i].expression, values[i].value,
                       time_of(probes[i].tick), bands[i].first, bands[i].second);
  }
  expect(claim, miss.empty(), sample, miss);
}

void Trial::check_enclose() {
  if (study_.has_predictor) return;
  const Experiment& experiment = study_.experiments[dice_.seed() % study_.experiments.size()];
  Arguments arguments = table_flags(experiment);
  if (dice_.chance(0.2)) arguments.push_back("--output=" + dice_.among(study_.outputs));
  const std::optional<std::string> output = ask("enclose", arguments);
  if (!output) return;
  for (int i = 0; i < kEnclosedSamples; ++i) {
    const Vector vector = random_vector();
    check_bands("an enclosure holds every solution", cells_of(*output), experiment, {{vector, dice_.seed()}});
  }
}

void Trial::check_predict() {
  if (study_.has_predictor) return;
  const Criterion criterion{criterion_.outliers, criterion_.factor, least_threshold_};
  const Experiment& experiment = study_.experiments[dice_.seed() % study_.experiments.size()];
  Arguments arguments = table_flags(experiment);
  if (dice_.chance(0.6)) arguments.push_back("--output=" + dice_.among(study_.outputs));
  for (const std::string& flag : criterion_flags()) arguments.push_back(flag);
  const std::optional<std::string> output = ask("predict", arguments);
  if (!output) return;
  const Cells table = cells_of(*output);
  int left = kPredictedSamples;
  for (const Sample& sample : samples_) {
    if (!judge_.fits(sample, criterion) || left-- <= 0) continue;
    expect("what fits has a prediction", table.size() > 1, sample);
    check_bands("a prediction holds what fits", table, experiment, sample);
  }
}

void Trial::check_tightest() {
  if (study_.noisy) return;
  const std::optional<std::string> output = ask("tightest", {"--json", "--tolerance=0.2"});
  if (!output) return;
  const Json answer = Json::parse(*output);
  for (int i = 0; i < kWitnessSamples && !answer["fits_at"].is_null(); ++i) {
    const Sample& witness = sample_at(vector_of(answer["vector"]));
    expect("the tightest vector fits", !judge_.misfits(witness, {study_.outliers, answer["fits_at"].get<double>()}),
           witness, answer.dump());
  }
  for (const Sample& sample : samples_) {
    if (!answer["empty_at"].is_null()) {
      expect("nothing fits tighter", !judge_.fits(sample, {study_.outliers, answer["empty_at"].get<double>()}), sample,
             answer.dump());
    }
    if (answer["outliers_needed"] > 0 && judge_.meets_constraints(sample)) {
      expect("the outliers are needed", judge_.most_broken(sample, 1) >= answer["outliers_needed"].get<int>(), sample,
             answer.dump());
    }
  }
}

void Trial::check_fit() {
  criterion_.factor = 1;
  if (const std::optional<std::string> output = ask("fit", {"--json", "--tolerance=0.05"}))
    check_best(Json::parse(*output).at("best"));
}

/// The rows are experiment,t,output,measured,model_lo,model_hi.
void Trial::check_residuals() {
  const Sample& sample = sample_at(dice_.chance(0.5) ? study_.hidden.parameters : random_vector());
  Arguments arguments;
  for (std::size_t v = 0; v < study_.parameters.size(); ++v) {
    const Parameter& p = study_.parameters[v];
    if (p.guess != sample.draw.parameters[v])
      arguments.push_back(fmt::format("--at={}={}", p.name, sample.draw.parameters[v]));
  }
  const std::optional<std::string> output = ask("residuals", arguments);
  if (!output) return;
  const Cells table = cells_of(*output);
  const auto number = [](const std::string& cell) {
    return std::strtod(cell.c_str() + cell.find_first_not_of("<>"), nullptr);
  };
  for (std::size_t m = 0; m < sample.model.size(); ++m) {
    const Measurement& measurement = judge_.measurements()[m];
    const bool held = std::any_of(table.begin() + 1, table.end(), [&](const std::vector<std::string>& row) {
      return row.at(0) == measurement.experiment->name && row.at(2) == measurement.series->name &&
             number(row.at(3)) == measurement.reading->value &&
             !sample.model[m].is_outside(number(row.at(4)), number(row.at(5)));
    });
    expect("a residual's bounds hold the model", held, sample, fmt::format("measurement {} in\n{}", m, *output));
  }
}

/// `ask` fails if it finds a fault.
void Trial::check_verify() {
  if (faults_.empty() && ask("verify", {folder_ / "result", "--samples=2"})) ++tally_["verify raises no false alarm"];
}

}  // namespace pavior::oracle
