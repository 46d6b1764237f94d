#include "tests/oracle/jobs/trial.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "tests/oracle/jobs/design/random_study.h"
#include "tests/oracle/jobs/program.h"
#include "tests/oracle/jobs/writing/job_writer.h"

namespace pavior::oracle {

Trial::Trial(std::uint64_t seed, std::filesystem::path folder, Tally& tally)
    : dice_(seed),
      folder_(std::move(folder)),
      tally_(tally),
      study_(random_study(dice_)),
      judge_(study_),
      criterion_{study_.outliers} {
  write_text(folder_ / "job.toml", write_job(study_, folder_, dice_).document());
  if (!study_.noisy && dice_.chance(0.1)) criterion_.factor = dice_.among({0.5, 1.5, 3.0});
  samples_.push_back(judge_.sample(study_.hidden));
}

// Where a time limit ends a search, the draws after it differ from run to run. So each check has dice of its own.
std::vector<std::string> Trial::run() && try {
  test::Dice plan(dice_.seed());
  if (!check_solve()) return std::move(faults_);
  const std::pair<double, void (Trial::*)()> further[] = {
      {0.5, &Trial::check_enclose}, {0.15, &Trial::check_predict},   {0.08, &Trial::check_tightest},
      {0.05, &Trial::check_verify}, {0.15, &Trial::check_residuals}, {0.08, &Trial::check_fit},
      {0.02, &Trial::check_events}};
  for (const auto& [share, check] : further) {
    dice_ = test::Dice(plan.seed());
    if (plan.chance(share)) (this->*check)();
  }
  return std::move(faults_);
} catch (const Json::exception& error) {
  return {command_ + " prints what the oracle cannot read: " + error.what()};
}

/// What the command prints; nothing if it has no answer.
std::optional<std::string> Trial::ask(const std::string& command, Arguments arguments) {
  arguments.insert(arguments.begin(), {command, folder_ / "job.toml", "--threads", "1"});
  command_ = fmt::format("pavior '{}'", fmt::join(arguments, "' '"));
  const Reply reply = run_pavior(arguments, folder_);
  if (reply.status == 0 || reply.status == 3) return reply.output;
  const auto says = [&](const char* words) { return reply.errors.find(words) != std::string::npos; };
  const bool undefined = says("division by zero") || says("negative number") || says("not positive");
  if (reply.status == 2 && undefined && study_.partial) {
    ++tally_["refused as undefined"];
  } else {
    faults_.push_back(fmt::format("{} exits with {}: {}{}", command_, reply.status, reply.errors, reply.output));
  }
  return std::nullopt;
}

void Trial::expect(const std::string& claim, bool holds, const Sample& sample, const std::string& detail) {
  ++tally_[claim];
  if (holds) return;
  std::vector<double> model;
  model.reserve(sample.model.size());
  for (const Estimate& estimate : sample.model) model.push_back(estimate.value);
  faults_.push_back(fmt::format("false: {}. {}\n  {}\n  at ({}) with draw {}, where the model gives {:.8g}", claim,
                                detail, command_, fmt::join(sample.draw.parameters, ", "), sample.draw.seed,
                                fmt::join(model, ", ")));
}

Trial::Arguments Trial::criterion_flags() const {
  return criterion_.factor == 1 ? Arguments() : Arguments{fmt::format("--error-factor={}", criterion_.factor)};
}

Trial::Arguments Trial::method_flags() {
  if (dice_.chance(0.7)) return {};
  return {"--method", dice_.among<const char*>({"polynomial", "bracket", "taylor", "stiff"})};
}

/// Often on a face of the prior.
Vector Trial::random_vector() {
  Vector vector;
  for (const Parameter& p : study_.parameters) {
    const double share = std::clamp(1.6 * dice_.share() - 0.3, 0.0, 1.0);
    const double x = p.logarithmic ? p.lo * std::pow(p.hi / p.lo, share) : p.lo + share * (p.hi - p.lo);
    vector.push_back(std::clamp(x, p.lo, p.hi));
  }
  return vector;
}

Vector Trial::vector_of(const Json& by_name) const {
  Vector vector;
  for (const Parameter& p : study_.parameters) vector.push_back(by_name.at(p.name).get<double>());
  return vector;
}

/// With the uncertain values that made the data, which fit most often, or with any others.
const Sample& Trial::sample_at(const Vector& vector) {
  return samples_.emplace_back(judge_.sample({vector, dice_.chance(0.3) ? study_.hidden.seed : dice_.seed()}));
}

}  // namespace pavior::oracle
