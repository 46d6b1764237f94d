#include "tests/oracle/jobs/writing/job_writer.h"

#include <fmt/format.h>

#include <algorithm>

#include "tests/oracle/jobs/writing/table_writer.h"

namespace pavior::oracle {
namespace {

/// Every status keeps the promise, so a search may be cut short wherever it gets expensive.
constexpr double kSecondsOfSearch = 0.1;

Toml range_of(double lo, double hi) { return Toml::list({Toml::number(lo), Toml::number(hi)}); }

class JobWriter {
 public:
  JobWriter(const Study& study, const std::filesystem::path& folder, test::Dice& dice)
      : study_(study), dice_(dice), tables_(study, folder, dice) {}

  Toml write() && {
    if (dice_.chance(0.2)) job_["title"] = Toml::text("A random study");
    if (study_.start != 0 || dice_.chance(0.1)) job_["t0"] = Toml::number(time_of(study_.start));
    job_["equations"] = Toml::text(fmt::format("\n{}\n", fmt::join(study_.equations, "\n")));
    for (const Parameter& parameter : study_.parameters) job_["parameters"][parameter.name] = prior_of(parameter);
    job_["search"] = search();
    add("derived", study_.derived, job_);
    std::vector<Toml> constraints;
    for (const Quantity& constraint : study_.constraints) constraints.push_back(Toml::text(comparison(constraint)));
    if (!constraints.empty()) job_["constraints"] = Toml::list(constraints);
    std::vector<Toml> all;
    all.reserve(study_.experiments.size());
    for (const Experiment& experiment : study_.experiments) all.push_back(sections_of(experiment));
    tables_.write(all, job_);
    if (study_.experiments[0].name.empty()) {
      for (const std::string& key : all[0].keys) job_[key] = all[0][key];
      return std::move(job_);
    }
    for (const char* section : {"constants", "initial", "algebraic", "data", "inputs"}) share_keys(section, all);
    for (const char* section : {"errors", "doses", "steady_state"}) share_whole(section, all);
    for (std::size_t e = 0; e < all.size(); ++e) job_["experiments"][study_.experiments[e].name] = all[e];
    return std::move(job_);
  }

 private:
  Toml prior_of(const Parameter& parameter) {
    if (!parameter.logarithmic && !parameter.guess && dice_.chance(0.8)) return range_of(parameter.lo, parameter.hi);
    Toml keys;
    keys["range"] = range_of(parameter.lo, parameter.hi);
    keys["scale"] = Toml::text(parameter.logarithmic ? "log" : "linear");
    if (parameter.guess) keys["guess"] = Toml::number(*parameter.guess);
    return keys;
  }

  static std::string comparison(const Quantity& constraint) {
    if (std::isinf(constraint.hi)) return fmt::format("{} > {}", constraint.expression, constraint.lo);
    if (std::isinf(constraint.lo)) return fmt::format("{} >= {}", constraint.hi, constraint.expression);
    return fmt::format("{} <= {} < {}", constraint.lo, constraint.expression, constraint.hi);
  }

  Toml search() {
    Toml keys;
    const int goal = dice_.between(0, 5);
    if (goal < 3) keys["gap"] = Toml::number(dice_.among({0.02, 0.1, 0.5}));
    if (goal == 3) keys["hull_tolerance"] = Toml::number(dice_.among({0.01, 0.1}));
    if (goal == 4) keys["epsilon"] = Toml::number(dice_.among({0.02, 0.1}));
    if (study_.outliers > 0) keys["outliers"] = Toml::number(study_.outliers);
    if (study_.confidence) keys["confidence"] = Toml::number(*study_.confidence);
    if (study_.threshold) keys["threshold"] = Toml::number(*study_.threshold);
    if (study_.joint) keys["joint"] = {"true"};
    keys["max_boxes"] = Toml::number(dice_.among({100, 500, 2000}));
    keys["time_limit"] = Toml::number(kSecondsOfSearch);
    return keys;
  }

  static Toml value_of(const std::string& expression) {
    const bool is_number = expression.find_first_not_of("-0123456789.") == std::string::npos;
    return is_number ? Toml{expression} : Toml::text(expression);
  }

  static void add(const char* section, const std::vector<Quantity>& quantities, Toml& to) {
    for (const Quantity& q : quantities)
      to[section][q.name] =
          q.expression.empty() ? range_of(q.lo, q.hi) : value_of(q.written.empty() ? q.expression : q.written);
  }

  Toml dose_of(const Dose& dose) {
    Toml keys;
    keys["to"] = Toml::text(dose.to);
    if (dose.measured_after) keys["measured"] = Toml::text("after");
    keys[dose.sets ? "set" : "amount"] = value_of(dose.amount);
    if (!dose.duration.empty()) keys["duration"] = value_of(dose.duration);
    tables_.write_schedule(dose, keys);
    if (dose.duration.empty() || !keys.has("at") || dice_.chance(0.5)) return keys;
    keys["rate"] = Toml::text(dose.amount + "/" + dose.duration);
    keys.erase(dice_.chance(0.5) ? "amount" : "duration");
    return keys;
  }

  Toml sections_of(const Experiment& experiment) {
    Toml sections;
    add("constants", experiment.constants, sections);
    add("initial", experiment.initial, sections);
    add("algebraic", study_.algebraic, sections);
    if (experiment.start != study_.start) sections["t0"] = Toml::number(time_of(experiment.start));
    Toml resting;
    add("constants", experiment.resting.constants, resting);
    add("initial", experiment.resting.initial, resting);
    add("ranges", experiment.resting.ranges, resting);
    if (!resting.keys.empty()) sections["steady_state"] = resting;

    Toml doses = Toml::list({});
    for (const Dose& dose : experiment.doses) doses.values.push_back(dose_of(dose));
    if (!doses.values.empty() || study_.experiments.size() > 1) sections["doses"] = doses;
    return sections;
  }

  /// Moves the first experiment's value to the job, and leaves in each experiment only one that differs.
  static void hoist(const std::string& key, const std::vector<Toml*>& tables, Toml& to) {
    if (!std::ranges::all_of(tables, [&](const Toml* table) { return table->has(key); })) return;
    to[key] = (*tables[0])[key];
    for (Toml* table : tables) {
      if ((*table)[key].inline_form() == to[key].inline_form()) table->erase(key);
    }
  }

  void share_keys(const std::string& section, std::vector<Toml>& all) {
    // Only a constant of the job is the same unknown in all experiments.
    if (!all[0].has(section) || (section != "constants" && dice_.chance(0.3))) return;
    std::vector<Toml*> tables;
    tables.reserve(all.size());
    for (Toml& experiment : all) tables.push_back(&experiment[section]);
    for (const std::string& key : std::vector(tables[0]->keys)) hoist(key, tables, job_[section]);
  }

  void share_whole(const std::string& section, std::vector<Toml>& all) {
    std::vector<Toml*> tables;
    tables.reserve(all.size());
    for (Toml& experiment : all) tables.push_back(&experiment);
    if (dice_.chance(0.7)) hoist(section, tables, job_);
  }

  const Study& study_;
  test::Dice& dice_;
  TableWriter tables_;
  Toml job_;
};

}  // namespace

Toml write_job(const Study& study, const std::filesystem::path& folder, test::Dice& dice) {
  return JobWriter(study, folder, dice).write();
}

}  // namespace pavior::oracle
