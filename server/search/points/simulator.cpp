#include "server/search/points/simulator.h"

#include <cmath>

#include "server/search/points/least_squares.h"

namespace pavior {
namespace {

// Stage i solves (I/(γh) - J) k_i = f(t + kNode_i h, x + Σ kAdvance_ij k_j) + Σ kFeedback_ij k_j / h + kDrift_i h f_t.
// The last stage is the estimate of the error.
constexpr double kGamma = 0.25;
constexpr double kNode[] = {0, 0.386, 0.21, 0.63, 1, 1};
constexpr double kDrift[] = {0.25, -0.1043, 0.1035, -0.0362, 0, 0};
constexpr double kAdvance[6][5] = {{},
                                   {1.544},
                                   {0.9466785280815826, 0.2557011698983284},
                                   {3.314825187068521, 2.896124015972201, 0.9986419139977817},
                                   {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895},
                                   {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1}};
constexpr double kFeedback[6][5] = {
    {},
    {-5.6688},
    {-2.430093356833875, -0.2063599157091915},
    {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
    {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616},
    {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054}};

/// A state's error counts against its size plus these shares of its own peak and of the largest state's.
constexpr double kShareOfPeak = 1e-4, kShareOfLargest = 1e-12;
/// Of the horizon. A step this short is taken whatever its error, as a state that leaves zero has no size to go by.
constexpr double kNegligibleStep = 1e-14;
/// What stepping through a tape costs besides its arithmetic, in copies.
constexpr double kOverheadCopies = 3;

void add_multiple(std::vector<double>& to, double factor, const std::vector<double>& x) {
  set_pairs(to.data(), static_cast<int>(to.size()), [factor, sum = to.data(), term = x.data()](int k) {
    return pair_at(sum + k) + factor * pair_at(term + k);
  });
}

}  // namespace

Simulator::Simulator(const System& system, int copies, const int* interrupt)
    : system_(system),
      interrupt_(interrupt),
      given_(copies),
      copies_(in_whole_pairs(copies)),
      n_(system.rhs.states),
      initial_(system.initial, copies_),
      rhs_(system.rhs, copies_),
      outputs_(system.outputs, copies_),
      matrices_(system.matrices, copies_),
      constraints_(system.constraints, copies_),
      lu_(n_, system.rhs.partials, copies_),
      inputs_(system.inputs.size() * copies_),
      states_(static_cast<std::size_t>(n_) * copies_),
      next_(states_),
      drift_(states_),
      values_(system.observations.size() * copies_) {
  stages_.fill(states_);
  for (const Stop& stop : system.stops) horizon_ += stop.since_previous.hi;
}

double Simulator::cost_of_step() const {
  return 8 * (rhs_.operations() + lu_.operations() + 6 * n_) * (given_ + kOverheadCopies);
}

double Simulator::usual_cost() const {
  constexpr double kStepsOfRun = 30, kStepsOfStop = 3;
  const auto stops = static_cast<double>(system_.stops.size());
  return (kStepsOfRun + kStepsOfStop * stops) * cost_of_step() +
         stops * outputs_.operations() * (given_ + kOverheadCopies);
}

void Simulator::set_input(int input, double value) {
  std::fill_n(&inputs_[static_cast<std::size_t>(input) * copies_], copies_, value);
}

void Simulator::follow_schedule(int row) {
  const std::size_t count = system_.scheduled.size();
  for (std::size_t k = 0; k < count; ++k) set_input(system_.scheduled[k], middle(system_.schedule[row * count + k]));
}

void Simulator::load(PlainTape& tape, const std::vector<double>& states) const {
  std::ranges::copy(states, tape.row(0));
}

int Simulator::run(std::span<const double> vectors, double tolerance, int most_steps) {
  for (int i = system_.searched; i < std::ssize(system_.inputs); ++i) set_input(i, middle(system_.inputs[i]));
  for (std::size_t i = 0; i < vectors.size() / given_; ++i) {
    for (int k = 0; k < copies_; ++k) inputs_[i * copies_ + k] = vectors[i * given_ + std::min(k, given_ - 1)];
  }
  if (!system_.stops.empty()) follow_schedule(system_.stops[0].way);
  start();
  double time = middle(system_.start);
  int observed = 0;
  const bool inputs_change = !system_.scheduled.empty() || !system_.blocks.empty();
  for (const Stop& stop : system_.stops) {
    const bool fresh = inputs_change || &stop == system_.stops.data();
    follow_schedule(stop.way);
    if (fresh) rhs_.set_inputs(inputs_);
    most_steps += 4;
    if (n_ > 0 && stop.since_previous.hi > 0 && !advance(time, middle(stop.since_previous), tolerance, most_steps))
      break;
    time = middle(stop.time);
    if (observed == stop.observations_end) continue;
    follow_schedule(stop.here);
    precondition(time);
    if (inputs_change || observed == 0) outputs_.set_inputs(inputs_);
    load(outputs_, states_);
    outputs_.evaluate(time);
    cost_ += outputs_.operations() * (given_ + kOverheadCopies);
    for (; observed < stop.observations_end; ++observed) {
      std::copy_n(outputs_.result(system_.observations[observed].output), copies_,
                  &values_[static_cast<std::size_t>(observed) * copies_]);
    }
  }
  return observed;
}

void Simulator::start() {
  initial_.set_inputs(inputs_);
  initial_.evaluate(middle(system_.start));
  const int first_algebraic = n_ - static_cast<int>(system_.branches.size());
  for (int i = 0; i < n_; ++i) {
    double* state = &states_[static_cast<std::size_t>(i) * copies_];
    if (i < first_algebraic) std::copy_n(initial_.result(i), copies_, state);
    if (i >= first_algebraic) std::fill_n(state, copies_, middle(system_.branches[i - first_algebraic]));
  }
  if (first_algebraic < n_) make_consistent();
  peaks_.assign(n_, 0);
  length_ = horizon_ * 1e-3;
}

// Newton's method, kept within the boxes that pick the branch.
void Simulator::make_consistent() {
  const int m = static_cast<int>(system_.branches.size()), first = n_ - m;
  constraints_.set_inputs(inputs_);
  for (int pass = 0, moving = 1; pass < 100 && moving > 0; ++pass) {
    load(constraints_, states_);
    constraints_.evaluate(middle(system_.start));
    constraints_.differentiate(middle(system_.start));
    moving = 0;
    for (int k = 0; k < copies_; ++k) {
      std::vector<std::vector<double>> slopes(m, std::vector<double>(m));
      for (const Partial& p : system_.constraints.partials) {
        if (first <= p.column && p.column < n_) slopes[p.row][p.column - first] = constraints_.row(p.node)[k];
      }
      LeastSquares newton(m);
      for (int i = 0; i < m; ++i) newton.add_row(slopes[i], -constraints_.result(i)[k]);
      const std::vector<double> step = newton.solve();
      for (int j = 0; j < m; ++j) {
        double& y = states_[static_cast<std::size_t>(first + j) * copies_ + k];
        y = std::clamp(y + step[j], (y + system_.branches[j].lo) / 2, (y + system_.branches[j].hi) / 2);
        moving += std::abs(step[j]) > 1e-14 * std::abs(y) ? 1 : 0;
      }
    }
  }
}

// See `Preconditioner`. The first copy's inverse serves all.
void Simulator::precondition(double time) {
  if (system_.damping_input >= 0) set_input(system_.damping_input, 1 / length_);
  if (system_.blocks.empty()) return;
  matrices_.set_inputs(inputs_);
  load(matrices_, states_);
  matrices_.evaluate(time);
  int first = 0;
  for (const auto [size, first_input] : system_.blocks) {
    std::vector<double> row(size);
    for (int column = 0; column < size; ++column) {
      LeastSquares inverse(size);
      for (int i = 0; i < size; ++i) {
        for (int j = 0; j < size; ++j) row[j] = *matrices_.result(first + i * size + j);
        inverse.add_row(row, i == column ? 1 : 0);
      }
      row = inverse.solve();
      for (int i = 0; i < size; ++i) set_input(first_input + i * size + column, row[i]);
    }
    first += size * size;
  }
}

bool Simulator::advance(double from, double span, double tolerance, int& steps_left) {
  for (double done = 0; done < span;) {
    if (--steps_left < 0 || (interrupt_ != nullptr && __atomic_load_n(interrupt_, __ATOMIC_RELAXED) != 0)) return false;
    if (system_.damping_input >= 0 || !system_.blocks.empty()) {
      precondition(from + done);
      rhs_.set_inputs(inputs_);
    }
    const bool last = length_ * 1.1 >= span - done;
    const double length = last ? span - done : length_, excess = attempt(from + done, length, tolerance);
    const bool negligible = length <= horizon_ * kNegligibleStep;
    if (negligible && !(excess < kInfinity)) return false;
    const double factor = excess < kInfinity ? std::clamp(0.85 / std::sqrt(std::sqrt(excess + kTiny)), 0.1, 5.0) : 0.1;
    const bool accepted = excess <= 1 || negligible;
    length_ = std::max({length * factor, accepted && last ? length_ : 0, negligible ? 2 * length : 0});
    if (!accepted) continue;
    states_.swap(next_);
    for (int i = 0; i < n_; ++i)
      peaks_[i] = std::max(peaks_[i], std::abs(states_[static_cast<std::size_t>(i) * copies_]));
    done = last ? span : done + length;
  }
  return true;
}

void Simulator::rates(double time, const std::vector<double>& states, std::vector<double>& to) {
  load(rhs_, states);
  rhs_.evaluate(time);
  for (int i = 0; i < n_; ++i) std::copy_n(rhs_.result(i), copies_, &to[static_cast<std::size_t>(i) * copies_]);
}

/// Takes this stage and the later ones. The first finds its rates in place, and the last leaves its states in `rhs_`.
/// `drift_` is the rates' change over the time `drift_span`, unless that is zero.
template <int Stage>
void Simulator::take_stage(double time, double length, double drift_span) {
  const int copies = copies_;
  std::array<const double*, Stage> earlier{};
  std::array<double, Stage> feedback{};
  for (int j = 0; j < Stage; ++j) earlier[j] = stages_[j].data(), feedback[j] = kFeedback[Stage][j] / length;
  const auto combined = [&](Pair sum, const double* weights, int k) {
#pragma GCC unroll 8
    for (int j = 0; j < Stage; ++j) sum += weights[j] * pair_at(earlier[j] + k);
    return sum;
  };
  if constexpr (Stage > 0) {
    set_pairs(rhs_.row(0), n_ * copies,
              [&, states = states_.data()](int k) { return combined(pair_at(states + k), kAdvance[Stage], k); });
    rhs_.evaluate(time + kNode[Stage] * length);
    for (int i = 0, first = 0; i < n_; ++i, first += copies) {
      set_pairs(&stages_[Stage][first], copies,
                [&, rate = rhs_.result(i)](int k) { return combined(pair_at(rate + k), feedback.data(), first + k); });
    }
  }
  if (drift_span != 0) add_multiple(stages_[Stage], kDrift[Stage] * length / drift_span, drift_);
  lu_.solve(stages_[Stage].data());
  if constexpr (Stage + 1 < kStages) take_stage<Stage + 1>(time, length, drift_span);
}

/// Sets `next_`, and returns its error over what is allowed.
double Simulator::attempt(double time, double length, double tolerance) {
  cost_ += cost_of_step();
  // The rates' change in time is a difference, unless they may jump within it.
  const bool drifts = rhs_.reads_time() && !system_.discontinuous;
  const double later = time + std::max(length * 0x1p-16, std::abs(time) * 0x1p-40);
  if (drifts) rates(later, states_, drift_);
  rates(time, states_, stages_[0]);
  if (drifts) add_multiple(drift_, -1, stages_[0]);
  rhs_.differentiate(time);
  lu_.reset(1 / (kGamma * length));
  for (const Partial& p : system_.rhs.partials) {
    if (p.column >= n_) continue;
    double* entry = lu_.entry(p.row, p.column);
    for (const double slope : std::span(rhs_.row(p.node), copies_)) *entry++ -= std::isfinite(slope) ? slope : 0;
  }
  lu_.factor();
  take_stage<0>(time, length, drifts ? later - time : 0);
  set_pairs(next_.data(), n_ * copies_, [last = rhs_.row(0), error = stages_.back().data()](int k) {
    return pair_at(last + k) + pair_at(error + k);
  });

  double largest = 0, excess = 0;
  for (const double x : next_) {
    if (!std::isfinite(x)) return kInfinity;
    largest = std::max(largest, std::abs(x));
  }
  for (std::size_t k = 0, i = 0; i < peaks_.size(); ++i) {
    const double least = kShareOfPeak * peaks_[i] + kShareOfLargest * largest + kTiny;
    for (int copy = 0; copy < copies_; ++copy, ++k)
      excess = std::max(excess, std::abs(stages_.back()[k]) / (std::abs(next_[k]) + least));
  }
  return excess / tolerance;
}

}  // namespace pavior
