#include "tests/oracle/jobs/reference/reference.h"

#include <algorithm>
#include <set>

#include "tests/oracle/dice.h"
#include "tests/oracle/jobs/reference/extrapolation.h"

namespace pavior::oracle {
namespace {

constexpr double kCoarseTolerance = 1e-8, kFineTolerance = 1e-10;
/// The error is taken as a multiple of what the two tolerances disagree by, plus a floor in case they agree by chance.
constexpr double kDisagreementFactor = 10, kRelativeFloor = 1e-7, kAbsoluteFloor = 1e-8;

/// Where uncertain values lie in their ranges: all at one end, each at either end, or anywhere.
class Shares {
 public:
  Shares(std::uint64_t seed, std::uint64_t stream) : kind_(seed % 6), dice_(seed + stream) {}

  double within(double lo, double hi) {
    const double share = kind_ < 2 ? static_cast<double>(kind_) : kind_ < 5 ? dice_.between(0, 1) : dice_.share();
    return share == 1 ? hi : lo + share * (hi - lo);
  }

 private:
  std::uint64_t kind_;
  test::Dice dice_;
};

}  // namespace

/// One experiment at one value of the predictor, with all its uncertain values chosen.
class Reference::Course {
 public:
  Course(Reference& reference, const Draw& draw, const Experiment& experiment, double predictor)
      : reference_(reference),
        study_(reference.study_),
        variables_(reference.variables_),
        experiment_(experiment),
        predictor_(predictor) {
    variables_[kPredictor] = predictor;
    for (std::size_t p = 0; p < draw.parameters.size(); ++p) variables_[study_.parameters[p].name] = draw.parameters[p];
    Shares common(draw.seed, 0), own(draw.seed, 1 + (&experiment - study_.experiments.data()));
    for (std::size_t c = 0; c < experiment.constants.size(); ++c) {
      const Quantity &constant = experiment.constants[c], &first = study_.experiments[0].constants[c];
      const double shared = value_of(first, common);
      const double value = constant == first ? shared : value_of(constant, own);
      variables_[constant.name] = value;
    }
    for (const Series& input : experiment.inputs) {
      Schedule& schedule = schedules_.emplace_back(Schedule{variables_.slot(input.name), input});
      for (Reading& row : schedule.input.rows) row.value += own.within(-input.bound(row), input.bound(row));
    }
    start_[0] = time_of(experiment.start);
    take_rows(start_[0]);
    enter(start_);
    for (std::size_t i = 0; i < experiment.initial.size(); ++i) start_[i + 1] = value_of(experiment.initial[i], own);
    for (const Dose& dose : experiment.doses) {
      const auto state = std::ranges::find(study_.rates, dose.to, &Quantity::name) - study_.rates.begin();
      const double lag = dose.lag.empty() ? 0 : value_of(dose.lag),
                   duration = dose.duration.empty() ? 0 : value_of(dose.duration);
      for (const int tick : dose.ticks()) events_.push_back({&dose, state + 1, time_of(tick) + lag, duration});
    }
  }

  /// Fills the values of those of its probes that the integrator reaches.
  void follow(const std::vector<Probe>& probes, double tolerance, std::vector<std::optional<double>>& values) {
    const auto field = [this](const Point& point, Point& slope) {
      enter(point);
      slope[0] = 1;
      for (std::size_t i = 0; i < reference_.rates_.size(); ++i)
        slope[i + 1] = reference_.rates_[i].expression->value(variables_) + inflow_[i + 1];
      return variables_.sides;
    };
    Extrapolation integrator(field, static_cast<int>(study_.rates.size()), study_.stiff, tolerance);
    Point point = start_;
    for (const double time : stops(probes)) {
      if (!integrator.advance(point, time)) break;
      take_rows(time);
      give_doses(true, point);
      enter(point);
      for (std::size_t i = 0; i < probes.size(); ++i) {
        if (time_of(probes[i].tick) == time && probes[i].predictor == predictor_)
          values[i] = value_of(probes[i].expression);
      }
      give_doses(false, point);
    }
  }

 private:
  using Point = Extrapolation::Point;
  /// An input with its true values, and the line that it now follows.
  struct Schedule {
    int slot;
    Series input;
    double since = 0, value = 0, slope = 0;
  };
  /// A dose at one of its times.
  struct Event {
    const Dose* dose;
    std::ptrdiff_t place;  ///< of its state in a point
    double time, duration;
  };

  double value_of(const std::string& expression) { return reference_.compiled(expression).value(variables_); }
  double value_of(const Quantity& quantity, Shares& shares) {
    return quantity.expression.empty() ? shares.within(quantity.lo, quantity.hi) : value_of(quantity.expression);
  }

  std::set<double> stops(const std::vector<Probe>& probes) const {
    std::set<double> times{start_[0]};
    for (const Probe& probe : probes) times.insert(time_of(probe.tick));
    const double last = *times.rbegin();
    for (const Series& input : experiment_.inputs) {
      for (const Reading& row : input.rows) times.insert(std::clamp(time_of(row.tick), start_[0], last));
    }
    for (const Event& event : events_)
      times.insert({std::min(event.time, last), std::min(event.time + event.duration, last)});
    return times;
  }

  /// Sets the inputs and the infusions that hold from this time on.
  void take_rows(double time) {
    for (Schedule& schedule : schedules_) {
      const std::vector<Reading>& rows = schedule.input.rows;
      const auto next = std::ranges::find_if(rows, [&](const Reading&row) { return time_of(row.tick) > time; }),
                 row = next - 1;
      schedule.since = time_of(row->tick);
      schedule.value = row->value;
      const bool moves = schedule.input.linear && next != rows.end();
      schedule.slope = moves ? (next->value - row->value) / time_of(next->tick - row->tick) : 0;
    }
    inflow_ = {};
    for (const Event& event : events_) {
      if (event.time <= time && time < event.time + event.duration)
        inflow_[event.place] += value_of(event.dose->amount) / event.duration;
    }
  }

  void give_doses(bool measured_after, Point& point) {
    enter(point);
    for (const bool sets : {true, false}) {
      for (const Event& event : events_) {
        if (event.time == point[0] && event.duration == 0 && event.dose->sets == sets &&
            event.dose->measured_after == measured_after)
          point[event.place] = value_of(event.dose->amount) + (sets ? 0 : point[event.place]);
      }
    }
  }

  /// Gives every name its value at this point.
  void enter(const Point& point) {
    variables_.sides = 0;
    variables_[time_slot_] = point[0];
    for (std::size_t i = 0; i < reference_.rates_.size(); ++i) variables_[reference_.rates_[i].slot] = point[i + 1];
    for (const Schedule& s : schedules_) variables_[s.slot] = s.value + s.slope * (point[0] - s.since);
    for (const Definition& d : reference_.definitions_) variables_[d.slot] = d.expression->value(variables_);
  }

  Reference& reference_;
  const Study& study_;
  Variables& variables_;
  const Experiment& experiment_;
  const double predictor_;
  const int time_slot_ = variables_.slot("t");
  std::vector<Schedule> schedules_;
  std::vector<Event> events_;
  Point start_{}, inflow_{};
};

Reference::Reference(const Study& study) : study_(study) {
  for (const Quantity& q : study.definitions)
    definitions_.push_back({variables_.slot(q.name), &compiled(q.expression)});
  for (const Quantity& q : study.rates) rates_.push_back({variables_.slot(q.name), &compiled(q.expression)});
}

const Expression& Reference::compiled(const std::string& text) {
  return expressions_.try_emplace(text, text, variables_).first->second;
}

std::vector<Estimate> Reference::values(const Draw& draw, const Experiment& experiment,
                                        const std::vector<Probe>& probes) {
  std::vector<std::optional<double>> coarse(probes.size()), fine(probes.size());
  std::set<double> predictors;
  for (const Probe& probe : probes) predictors.insert(probe.predictor);
  for (const double predictor : predictors) {
    Course course(*this, draw, experiment, predictor);
    course.follow(probes, kCoarseTolerance, coarse);
    course.follow(probes, kFineTolerance, fine);
  }
  std::vector<Estimate> estimates(probes.size());
  for (std::size_t i = 0; i < probes.size(); ++i) {
    const std::optional<double> a = coarse[i], b = fine[i];
    if (!a || !b) continue;
    if (std::isnan(*a) && std::isnan(*b)) estimates[i] = {NAN, 0};
    if (std::isfinite(*a - *b))
      estimates[i] = {*b, kDisagreementFactor * std::abs(*a - *b) + kRelativeFloor * std::abs(*b) + kAbsoluteFloor};
  }
  return estimates;
}

}  // namespace pavior::oracle
