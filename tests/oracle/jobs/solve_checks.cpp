// The claims of a result folder.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "tests/oracle/jobs/trial.h"

namespace pavior::oracle {
namespace {

constexpr int kInnerSamples = 6, kOutsideSamples = 8;
constexpr double kQuantileError = 1e-7;

Boxes boxes_of(const Cells& rows) {
  Boxes boxes;
  for (const auto& row : std::span(rows).subspan(1)) {
    Vector ends;
    for (const std::string& cell : std::span(row).subspan(1)) ends.push_back(std::strtod(cell.c_str(), nullptr));
    boxes.add(ends, row[0] == "inner");
  }
  return boxes;
}

/// JSON has null for an infinite end.
double end_of(const nlohmann::json& range, int end) {
  return !range[end].is_null() ? range[end].get<double>() : end == 0 ? -HUGE_VAL : HUGE_VAL;
}

}  // namespace

bool Trial::check_solve() {
  Arguments arguments{"--out", folder_ / "result", "--no-report", "--json"};
  for (const Arguments& more : {criterion_flags(), method_flags()})
    arguments.insert(arguments.end(), more.begin(), more.end());
  const std::optional<std::string> output = ask("solve", arguments);
  if (!output) return false;
  const Json summary = Json::parse(*output);
  ++tally_["ends as " + summary["status"].get<std::string>()];
  const Boxes boxes = boxes_of(cells_of(text_of(folder_ / "result/paving.csv")));
  sample_around(boxes);
  if (study_.noisy) check_threshold(summary);
  if (summary.contains("best")) check_best(summary["best"]);
  check_paving(boxes);
  for (const Sample& sample : samples_) {
    if (judge_.fits(sample, criterion_)) check_ranges(summary, sample);
  }
  check_blame(summary);
  check_without_effect(summary);
  return true;
}

void Trial::check_paving(const Boxes& boxes) {
  for (const Sample& sample : samples_) {
    const Vector& vector = sample.draw.parameters;
    const bool fits = judge_.fits(sample, criterion_), misfits = judge_.misfits(sample, criterion_);

    if (!fits && !misfits) {
      ++tally_["samples beyond the reference"];
    } else if (Boxes::cover(boxes.inner, vector)) {
      expect("an inner box fits", fits, sample);
    } else if (!Boxes::cover(boxes.outer, vector)) {
      expect("nothing outside the paving fits", misfits, sample);
    }
  }
}

/// A wrong paving shows first at the corners of its inner boxes, and just outside its edge.
void Trial::sample_around(const Boxes& boxes) {
  const auto corner_of = [&](const std::vector<Boxes::Box>& list) {
    Vector corner = list[dice_.between(0, static_cast<int>(list.size()) - 1)].corner(dice_);
    // The prior's faces are rounded outward.
    for (std::size_t v = 0; v < corner.size(); ++v)
      corner[v] = std::clamp(corner[v], study_.parameters[v].lo, study_.parameters[v].hi);
    return corner;
  };
  for (int i = 0; i < kInnerSamples && !boxes.inner.empty(); ++i) {
    // The most extreme of several corners, since most of them lie deep inside.
    const int axis = dice_.between(0, static_cast<int>(study_.parameters.size()) - 1);
    Vector best = corner_of(boxes.inner);
    for (int tries = 0; tries < 8 * i; ++tries) {
      const Vector corner = corner_of(boxes.inner);
      if ((corner[axis] > best[axis]) == (i % 2 == 0)) best = corner;
    }
    sample_at(best);
  }
  for (int i = 0; i < kOutsideSamples; ++i) {
    const Vector far = random_vector();
    if (i > 1 && Boxes::cover(boxes.outer, far)) continue;
    const Vector near = boxes.outer.empty() || i % 2 == 0 ? study_.hidden.parameters : corner_of(boxes.outer);
    sample_at(i > 1 ? boxes.edge_between(near, far) : far);
    if (boxes.outer.empty() && i > 1) break;
  }
}

void Trial::check_ranges(const Json& summary, const Sample& sample) {
  const auto holds = [&](const Json& hull) {
    for (std::size_t v = 0; v < study_.parameters.size() && !hull.is_null(); ++v) {
      const Json& range = hull.at(study_.parameters[v].name);
      const double x = sample.draw.parameters[v];
      if (x < range[0].get<double>() || x > range[1].get<double>()) return false;
    }
    return !hull.is_null();
  };
  expect("the hull holds what fits", summary["status"] != "empty" && holds(summary["hull"]), sample);
  for (const Quantity& derived : summary.contains("derived") ? study_.derived : std::vector<Quantity>()) {
    const Json& hull = summary["derived"].at(derived.name).at("hull");
    const Estimate value = judge_.value(sample.draw, derived.expression);
    const bool missed = hull.is_null() || value.is_outside(end_of(hull, 0), end_of(hull, 1));
    expect("a derived range holds what fits", !missed, sample, derived.name + " in " + hull.dump());
  }
  const Json& parts = summary["part_ranges"];
  if (parts.size() < summary["parts"].get<std::size_t>() + summary["undecided_parts"].get<std::size_t>()) return;
  expect("some part holds what fits",
         std::any_of(parts.begin(), parts.end(), [&](const Json& part) { return holds(part["hull"]); }), sample);
}

/// Without the constraints among them. Replicates may have the same value and differ in their bounds or limits: then
/// nothing is returned.
std::vector<std::size_t> Trial::cited(const Json& citations) {
  std::vector<std::size_t> found;
  for (const Json& citation : citations) {
    if (citation["file"] == (folder_ / "job.toml").string()) continue;
    const std::size_t before = found.size();
    for (std::size_t m = 0; m < judge_.measurements().size(); ++m) {
      const auto& [experiment, series, reading] = judge_.measurements()[m];
      if (citation["experiment"] == (experiment->name.empty() ? Json() : Json(experiment->name)) &&
          citation["output"] == series->name && citation["value"] == reading->value &&
          (study_.rates.empty() || std::abs(citation["time"].get<double>() - time_of(reading->tick)) < 1e-12))
        found.push_back(m);
    }
    expect("a citation names a measurement", found.size() > before, samples_[0], citation.dump());
    if (found.size() != before + 1) return {};
  }
  return found;
}

void Trial::check_blame(const Json& summary) {
  const std::vector<std::size_t> conflict = cited(summary["conflict"]), broken = cited(summary["always_broken"]);
  for (const Sample& sample : samples_) {
    const auto is_met = [&](std::size_t m) { return judge_.meets(sample, m, criterion_.factor); };
    if (!conflict.empty() && judge_.meets_constraints(sample)) {
      const auto unmet = std::ssize(conflict) - std::ranges::count_if(conflict, is_met);
      expect("nothing fits a conflict", unmet > criterion_.outliers, sample, summary["conflict"].dump());
    }
    if (!broken.empty() && judge_.fits(sample, criterion_)) {
      expect("what fits breaks the always broken", std::ranges::none_of(broken, is_met), sample,
             summary["always_broken"].dump());
    }
  }
}

void Trial::check_threshold(const Json& summary) {
  if (!summary.at("threshold").is_null()) criterion_.threshold = summary["threshold"].get<double>();
  check_profiles(summary.at("likelihood").at("profiles"));
  if (summary.at("best").is_null()) return;
  const auto varied = std::ranges::count_if(study_.parameters, [](const Parameter& p) { return p.lo < p.hi; });
  const auto estimated = static_cast<int>(varied - std::ssize(summary["without_effect"]));
  const Json& objective = summary["best"]["objective"];
  const double due = judge_.threshold(end_of(objective, 1), estimated);
  least_threshold_ = judge_.threshold(end_of(objective, 0), estimated);
  expect("the threshold follows from the best fit",
         due == criterion_.threshold ||
             std::abs(criterion_.threshold - due) <= kQuantileError * (std::abs(due) + std::abs(end_of(objective, 1))),
         samples_[0], fmt::format("{} for {}", criterion_.threshold, due));
}

void Trial::check_profiles(const Json& profiles) {
  for (const Sample& sample : samples_) {
    for (std::size_t v = 0; v < study_.parameters.size(); ++v) {
      const auto profile = profiles.find(study_.parameters[v].name);
      if (profile == profiles.end() || !judge_.is_admissible(sample)) continue;
      const Json &edges = profile->at("edges"), &lower = profile->at("lower");
      const double x = sample.draw.parameters[v], objective = judge_.objective(sample, criterion_).hi;
      for (std::size_t k = 0; k < lower.size(); ++k) {
        if (x < edges[k].get<double>() || x > edges[k + 1].get<double>() || lower[k].is_null()) continue;
        expect("no vector is below its profile", !(objective < lower[k].get<double>()), sample,
               fmt::format("{} against {}", objective, lower[k].dump()));
      }
    }
  }
}

void Trial::check_best(const Json& best) {
  if (best.is_null()) return;
  const double lower = end_of(best["objective"], 0), upper = end_of(best["objective"], 1);
  for (int i = 0; i < 2; ++i) {
    const Sample& sample = sample_at(vector_of(best["vector"]));
    const double objective = judge_.objective(sample, criterion_).lo;
    const Criterion anything{study_.noisy ? 0 : static_cast<int>(judge_.measurements().size())};
    expect("the best vector is as good as stated", !(objective > upper) && !judge_.misfits(sample, anything), sample,
           fmt::format("{} against {}", objective, best.dump()));
  }
  for (const Sample& sample : samples_) {
    if (!judge_.is_admissible(sample)) continue;
    const double objective = judge_.objective(sample, criterion_).hi;
    expect("no vector is below the least objective", !(objective < lower), sample,
           fmt::format("{} against {}", objective, best.dump()));
  }
}

void Trial::check_without_effect(const Json& summary) {
  if (summary["without_effect"].empty()) return;
  Draw draw = study_.hidden;
  const Vector other = random_vector();
  for (std::size_t v = 0; v < other.size(); ++v) {
    const Json& names = summary["without_effect"];
    if (std::count(names.begin(), names.end(), study_.parameters[v].name) > 0) draw.parameters[v] = other[v];
  }
  const Sample moved = judge_.sample(draw);
  bool same = true;
  for (std::size_t m = 0; m < moved.model.size(); ++m) {
    const Estimate& before = samples_[0].model[m];
    same = same && !moved.model[m].is_outside(before.value - before.error, before.value + before.error);
  }
  expect("a parameter without effect has none", same, moved, summary["without_effect"].dump());
}

}  // namespace pavior::oracle
