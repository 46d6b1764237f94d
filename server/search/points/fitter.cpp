#include "server/search/points/fitter.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "server/model/request/problem.h"
#include "server/search/archive.h"
#include "server/search/points/plain_math.h"
#include "server/search/points/starts.h"

namespace pavior {
namespace {

/// An exploration rates so many starts, and descends from the best few.
constexpr std::size_t kStartsASide = 12, kDescents = 6;
constexpr int kPolishingSteps = 30, kFewestPolishingSteps = 3;
/// Where the fitter has not run, polishing the best vector may take this share of the search's cost, and a millisecond.
/// If that is not even one step, the middle of the fits will do.
constexpr double kShareOfPolishing = 0.02, kFreePolishing = 1e6;
/// A search that has cost less than this, some milliseconds, may well end before a fit would help it.
constexpr double kPatience = 3e7;
/// Likewise in simulations, for a model that is dear to simulate. Finding and pushing a fit takes some thousand.
constexpr double kPatientSimulations = 3000, kLongestWait = 6e8;
/// The fitter's cost as a share of the search's: while nothing is known to fit, and after that.
constexpr double kShareWithoutFit = 0.5, kShareWithFit = 0.06;
/// Once a search with a fit has cost this much, about a second, that share falls as the root of the cost. It falls
/// sooner where pieces propose vectors, since exploring is then not the only way to a further part of the set.
constexpr double kLongSearch = 5e9, kLongSearchWithPieces = 1e9;
/// So many explorations come first whatever they cost, unless one finds a fit.
constexpr int kFirstExplorations = 3;
/// Ends of a range may be local, so this many fits are pushed even where they lie within the known ranges.
constexpr int kPushedAnyway = 2;
constexpr std::size_t kMostFits = 400, kFitsOfAPath = 8;

double reach_of(const Fit& fit, BoxEnd end) {
  return fit.vector.empty() ? -kInfinity : end.direction * fit.vector[end.axis];
}

bool are_close(const Fit& a, const Fit& b) {
  for (std::size_t v = 0; v < a.vector.size(); ++v) {
    if (std::abs(a.vector[v] - b.vector[v]) > 0.05 * a.units[v]) return false;
  }
  return true;
}

void transfer_fits(Archive& archive, std::vector<Fit>& fits) {
  archive.size_of(fits);
  for (Fit& fit : fits) archive(fit.vector, fit.value, fit.units);
}

}  // namespace

Landscape landscape_of(const Problem& problem, const Objective& objective) {
  Landscape landscape{problem.system, objective, problem.logarithmic};
  for (std::size_t v = 0; v < problem.axes.size(); ++v) {
    std::optional<double>& guess = landscape.guess.emplace_back(problem.guesses[problem.axes[v]]);
    if (guess && problem.logarithmic[v]) guess = plain::log(*guess) / plain::log(10);
  }
  return landscape;
}

Fitter::Fitter(Landscape landscape, std::optional<Method> method, Engine& engine)
    : landscape_(std::move(landscape)),
      engine_(engine),
      prover_(landscape_, method, engine),
      dimension_(landscape_.system.searched),
      furthest_(2 * dimension_) {}

void Fitter::in_parallel(std::size_t count, const std::function<void(LocalSearch&, std::size_t)>& task) {
  std::vector<double> costs(count);
  engine_.pool().for_each(static_cast<int>(count), [&](int k) {
    if (engine_.interrupted()) return;
    LocalSearch search(landscape_, engine_.interrupt_flag());
    task(search, k);
    costs[k] = search.cost();
  });
  cost_ += std::accumulate(costs.begin(), costs.end(), 0.0);
}

void Fitter::explore(std::span<const Box> regions) {
  // A guess may be good already, and proving it costs far less than an exploration.
  if (explorations_ == 0 && !best_ && std::ranges::any_of(landscape_.guess, &std::optional<double>::has_value))
    improve(first_start(landscape_), 0);
  const Box prior = searched_prior(landscape_.system);
  std::vector<std::pair<double, std::vector<double>>> starts(kStartsASide * (dimension_ + 1));
  in_parallel(dimension_ + 1, [&](LocalSearch& search, std::size_t group) {
    for (std::size_t k = group * kStartsASide; k < (group + 1) * kStartsASide; ++k) {
      const Box& region = regions.empty() ? prior : regions[k % regions.size()];
      starts[k].second = start_within(region, landscape_.logarithmic, next_start_ + static_cast<std::int64_t>(k));
      starts[k].first = search.rate(starts[k].second);
    }
  });
  if (engine_.interrupted()) return;
  next_start_ += std::ssize(starts);
  std::ranges::stable_sort(starts, {}, [](const auto& start) { return start.first; });
  if (explorations_++ == 0) starts.insert(starts.begin(), {0, first_start(landscape_)});

  std::vector<Fit> minima(dimension_ == 0 ? 1 : kDescents);
  in_parallel(minima.size(), [&](LocalSearch& search, std::size_t k) { minima[k] = search.descend(starts[k].second); });
  descents_ += std::ssize(minima);
  std::ranges::stable_sort(minima, {}, &Fit::value);
  std::vector<Fit> distinct;
  for (const Fit& fit : minima) {
    // Polishing seldom more than halves the value.
    const double least = std::min(minima[0].value, best_ ? best_->bound : kInfinity);
    const bool promising = fit.value <= std::max(least + 2 * std::abs(least), 3 * landscape_.objective.threshold());
    if (promising && fit.value < kInfinity &&
        std::ranges::none_of(distinct, [&](const Fit& o) { return are_close(o, fit); }))
      distinct.push_back(fit);
  }
  in_parallel(distinct.size(),
              [&](LocalSearch& search, std::size_t k) { distinct[k] = search.polish(distinct[k], kPolishingSteps); });
  note_minima(std::move(distinct));
}

void Fitter::improve(const std::vector<double>& start, int most_steps) {
  std::vector<Fit> minimum(1);
  in_parallel(1, [&](LocalSearch& search, std::size_t) { minimum[0] = search.polish({start}, most_steps); });
  ++descents_;
  note_minima(std::move(minimum));
}

void Fitter::note_minima(std::vector<Fit> minima) {
  if (engine_.interrupted() || minima.empty()) return;
  std::ranges::stable_sort(minima, {}, &Fit::value);
  const double worthwhile =
      best_ ? best_->bound - 16 * landscape_.objective.accuracy() * std::abs(best_->bound) : kInfinity;
  if (minima[0].value < worthwhile) prove({minima.data(), 1});
  for (const Fit& fit : minima) {
    const bool known = std::ranges::any_of(unpushed_, [&](const Fit& other) { return are_close(other, fit); });
    if (fit.value < landscape_.objective.threshold() && !known) unpushed_.push_back(fit);
  }
}

std::vector<ProvedFit> Fitter::prove(std::span<const Fit> fits) {
  std::vector<ProvedFit> proved = prover_.prove(fits);
  for (const ProvedFit& fit : proved) {
    if (fit.bound < (best_ ? best_->bound : kInfinity)) best_ = fit;
  }
  std::erase_if(proved, [&](const ProvedFit& fit) { return !(fit.bound <= landscape_.objective.threshold()); });
  proofs_ += std::ssize(proved);
  for (const ProvedFit& fit : proved) {
    if (fits_.size() < kMostFits * dimension_) fits_.insert(fits_.end(), fit.vector.begin(), fit.vector.end());
  }
  return proved;
}

bool Fitter::may_widen(const Fit& fit) const {
  for (int e = 0; e < std::ssize(furthest_); ++e) {
    if (reach_of(fit, BoxEnd::number(e)) > reach_of(furthest_[e], BoxEnd::number(e))) return true;
  }
  return false;
}

std::vector<Box> Fitter::push_out() {
  std::vector<Box> witnesses;
  for (const Fit& fit : std::exchange(unpushed_, {})) {
    if (!(fit.value < landscape_.objective.threshold()) || (pushed_ >= kPushedAnyway && !may_widen(fit))) continue;
    ++pushed_;
    for (const ProvedFit& proved : prove({&fit, 1})) witnesses.push_back(proved.box);
    std::vector<std::pair<Fit, BoxEnd>> tasks;
    tasks.reserve(furthest_.size());
    for (int e = 0; e < std::ssize(furthest_); ++e) tasks.emplace_back(fit, BoxEnd::number(e));
    push_to_ends(tasks, witnesses);
  }
  return witnesses;
}

// The last vectors of a path keep least in hand, so their proofs may fail where those before them succeed.
void Fitter::push_to_ends(const std::vector<std::pair<Fit, BoxEnd>>& tasks, std::vector<Box>& witnesses) {
  std::vector<std::vector<Fit>> paths(tasks.size());
  in_parallel(tasks.size(),
              [&](LocalSearch& search, std::size_t k) { paths[k] = search.push(tasks[k].first, tasks[k].second); });
  std::vector<Fit> candidates;
  for (const std::vector<Fit>& path : paths) {
    // Without a first proof the model is most likely beyond the methods, and each failure is dear.
    const std::size_t count = std::min(path.size(), witnesses.empty() ? 1 : kFitsOfAPath);
    for (std::size_t k = 0; k < count; ++k) candidates.push_back(path[path.size() - 1 - k * path.size() / count]);
  }
  for (const Fit& fit : candidates) {
    for (int e = 0; e < std::ssize(furthest_); ++e) {
      if (reach_of(fit, BoxEnd::number(e)) > reach_of(furthest_[e], BoxEnd::number(e))) furthest_[e] = fit;
    }
  }
  for (const ProvedFit& proved : prove(candidates)) witnesses.push_back(proved.box);
}

double Fitter::cost_of_step() const { return LocalSearch(landscape_, nullptr).usual_cost_of_step(); }

void Fitter::follow(const std::vector<double>& proposal, Goal& goal) {
  std::vector<Fit> fit{{proposal}};
  if (!may_widen(fit[0])) return;
  in_parallel(1, [&](LocalSearch& search, std::size_t) { fit[0] = search.polish(fit[0], 0); });
  if (engine_.interrupted() || !(fit[0].value < landscape_.objective.threshold())) return;
  std::vector<Box> witnesses;
  for (const ProvedFit& proved : prove(fit)) witnesses.push_back(proved.box);
  std::vector<std::pair<Fit, BoxEnd>> tasks;
  for (int e = 0; e < std::ssize(furthest_); ++e) {
    const BoxEnd end = BoxEnd::number(e);
    if (reach_of(fit[0], end) <= reach_of(furthest_[e], end)) continue;
    furthest_[e] = fit[0];
    tasks.emplace_back(fit[0], end);
  }
  push_to_ends(tasks, witnesses);
  for (const Box& witness : witnesses) goal.offer(witness);
}

void Fitter::between_rounds(Goal& goal, double search_cost, Account& account) {
  if (search_cost < kPatience || dimension_ == 0) return;
  if (patience_ == 0) patience_ = std::clamp(kPatientSimulations * cost_of_step() / 2, kPatience, kLongestWait);
  if (search_cost < patience_) return;
  const double before = cost();
  const std::int64_t descents = descents_, proofs = proofs_;
  for (const std::vector<double>& proposal : goal.take_proposals()) follow(proposal, goal);
  while (!engine_.interrupted()) {
    const bool fits = pushed_ > 0 || goal.has_fit();
    const bool urgent = !fits && explorations_ < kFirstExplorations;
    const double early = std::min(search_cost, goal.gets_proposals() ? kLongSearchWithPieces : kLongSearch);
    const double budget =
        fits ? early * kShareWithFit * std::sqrt(search_cost / early) : search_cost * kShareWithoutFit;
    if (!urgent && cost() + patience_ > budget) break;
    if (unpushed_.empty())
      explore(explorations_ < kFirstExplorations || explorations_ % 2 == 0 ? std::vector<Box>() : goal.undecided());
    for (const Box& witness : push_out()) goal.offer(witness);
  }
  account.add(descents_ - descents, cost() - before, proofs_ - proofs);
}

void Fitter::finish(const Box& fitted, double search_cost, Account& account) {
  if (explorations_ > 0 || engine_.interrupted()) return;
  const double before = cost();
  const std::int64_t descents = descents_, proofs = proofs_;
  if (!fitted.empty()) {
    const double affordable = (kShareOfPolishing * search_cost + kFreePolishing) / cost_of_step();
    Fit centre{middle_of(fitted)};
    for (const Bounds side : fitted) centre.units.push_back(width(side));
    if (affordable >= 1 || prove({&centre, 1}).empty())
      improve(centre.vector, static_cast<int>(std::clamp<double>(affordable, kFewestPolishingSteps, kPolishingSteps)));
  }
  if (!best_ || best_->bound > landscape_.objective.threshold()) explore();
  account.add(std::max<std::int64_t>(descents_ - descents, 1), cost() - before, proofs_ - proofs);
}

void Fitter::transfer(Archive& archive) {
  bool has_best = best_.has_value();
  archive(next_start_, descents_, proofs_, explorations_, pushed_, cost_, patience_, fits_, has_best);
  if (has_best && !best_) best_.emplace();
  if (best_) archive(best_->vector, best_->box, best_->bound);
  transfer_fits(archive, unpushed_);
  transfer_fits(archive, furthest_);
  prover_.transfer(archive);
}

}  // namespace pavior
