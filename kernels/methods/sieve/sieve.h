// Rules out very wide boxes. It encloses only the solutions that fit, so it narrows the states at each measurement.
//
// It gives no models. In their place stand lo and hi of each observation, over the solutions that fit so far, and in
// that of the influences, lo and hi of each side of a box that holds the fitting vectors. Its looseness comes
// last: how far those ranges stick out of what the measurements allow, on a logarithmic scale.
#pragma once

#include "kernels/methods/batch_lanes.h"
#include "kernels/methods/sieve/exponential_faces.h"
#include "kernels/methods/sieve/kernel.h"
#include "kernels/methods/sieve/look_ahead.h"

namespace pavior {

template <Lanes L>
class Sieve {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Sieve(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        faces_(plan, work),
        initial_(plan.sieve.initial, work),
        doses_(plan.sieve.doses, work),
        outputs_(plan.sieve.outputs, work),
        ahead_(plan, work),
        inputs_(work.intervals(plan.inputs.size)),
        alive_(work.mask()),
        opening_(work.value()),
        tolerance_(work.value()),
        length_(work.value()),
        ending_(work.value()),
        observed_(work.value()),
        misfits_(work.value()),
        steps_(work.value()),
        squares_(work.value()),
        looseness_(work.value()),
        wanted_(work.value()) {}

  // What `drive` calls.
  PAVIOR_INLINE int stops() const {
    int count = 0;
    while (count < plan_.stops.size && observations_before(plan_, count) < plan_.sieve.observations) ++count;
    return count;
  }
  PAVIOR_INLINE Mask<L>& alive() const { return alive_; }
  PAVIOR_INLINE L steps() const { return steps_; }

  PAVIOR_KERNEL void begin(const Batch& batch, const Group& group) {
    for (int i = 0; i < plan_.inputs.size; ++i) {
      inputs_[i] = i < plan_.searched
                       ? I::between(box_field<L>(batch, group, 2 * i), box_field<L>(batch, group, 2 * i + 1))
                       : I::from(plan_.inputs[i]);
    }
    tolerance_ = box_field<L>(batch, group, 2 * plan_.searched);
    wanted_ = plan_.sieve.brief ? box_field<L>(batch, group, last_fields(plan_)) : L(kInfinity);
    alive_ = L::all();
    if (plan_.stops.size > 0) set_scheduled(plan_.stops[0].way, -1);
    initial_.set_inputs(inputs_);
    initial_.evaluate(I::from(plan_.start));
    for (int i = 0; i < plan_.sieve.variables.size; ++i) faces_.box()[i] = initial_.result(i);
    faces_.set_inputs(inputs_);
    faces_.start();
    faces_.check_signs();
    length_ = opening_ = kInfinity;
  }

  PAVIOR_KERNEL void reach(const Batch& batch, const Group& group, int index) {
    const Stop& stop = plan_.stops[index];
    const int observation = observations_before(plan_, index);
    follow_schedule(row_before(index), stop.way);
    if (stop.since_previous.hi > 0 && plan_.states > 0) {
      const I time = I::from(time_before(plan_, index));
      look_ahead(time, stop, observation);
      advance(time, I::from(stop.since_previous), batch.interrupt);
    }
    end_where_empty(faces_.is_empty(), observation);
    if (observation == stop.observations_end) return;
    follow_schedule(stop.way, stop.here);
    observe(batch, group, I::from(stop.time), observation, stop.observations_end);
    observed_ = select(alive_, L(stop.observations_end), observed_);
    end(observed_ >= wanted_, Ending::kComplete);
  }

  PAVIOR_KERNEL void report(const Batch& batch, const Group& group) const {
    const std::size_t tail = models_size(plan_) - plan_.tail_size;
    for (int v = 0; v < plan_.searched; ++v) {
      write_model(batch, group, tail + 2 * v, inputs_[v].lo() + 0.0);
      write_model(batch, group, tail + 2 * v + 1, inputs_[v].hi + 0.0);
    }
    // After a blow-up the ranges are unbounded.
    const L lost =
        select(equals(ending_, static_cast<int>(Ending::kSingular)), L(plan_.observations.size) - observed_, L(0));
    write_model(batch, group, tail + 2 * plan_.searched, fma(lost, rough_log(L(kInfinity)), looseness_));
    write_reports<L>(batch, group, {ending_, observed_, steps_, 0, 0, 0, 0});
  }

 private:
  /// The steps that a box may take, times the root of the tolerance. The shortest step rises as they are spent,
  static constexpr double kStepsAtUnitTolerance = 30;
  /// from 2 to the minus this, times the horizon.
  static constexpr double kDeepestStep = 60;
  /// A state that leaves zero has no accurate step. So this share of what the fastest rate calls for is short enough.
  static constexpr double kFineStep = 0.5;

  /// The row of the schedule in which `reach` left the stop before this one; -1 at the start.
  PAVIOR_INLINE int row_before(int index) const {
    if (index == 0) return -1;
    const Stop& previous = plan_.stops[index - 1];
    return observations_before(plan_, index - 1) == previous.observations_end ? previous.way : previous.here;
  }

  /// Sets the scheduled inputs to those of a row, less those of an earlier one.
  PAVIOR_INLINE void set_scheduled(int row, int earlier) {
    const int count = plan_.scheduled.size;
    for (int k = 0; k < count; ++k) {
      const I before = earlier < 0 ? I{0, 0} : I::from(plan_.schedule[earlier * count + k]);
      inputs_[plan_.scheduled[k]] = I::from(plan_.schedule[row * count + k]) - before;
    }
  }

  // The doses so far are linear in the scheduled inputs, so their change gives what is added now.
  PAVIOR_KERNEL void follow_schedule(int earlier, int row) {
    if (row == earlier) return;
    if (plan_.sieve.doses.results.size > 0) {
      set_scheduled(row, earlier);
      doses_.set_inputs(inputs_);
      for (int i = 0; i < plan_.sieve.variables.size; ++i) {
        faces_.box()[i] += doses_.result(i);
        length_ = select(doses_.result(i).magnitude() > 0, L(kInfinity), length_);
      }
      faces_.check_signs();
    }
    set_scheduled(row, -1);
  }

  PAVIOR_INLINE void end(Mask<L> where, Ending why) {
    ending_ = select(alive_ & where, L(static_cast<int>(why)), ending_);
    alive_ = alive_ & !where;
  }

  /// No solution that may yet fit gets this far, so each measurement from here on is not met.
  PAVIOR_INLINE void end_where_empty(Mask<L> empty, int observation) {
    if (!any(empty & alive_)) return;
    int left = 0;
    for (int i = observation; i < plan_.sieve.observations && left <= plan_.outliers; ++i)
      left += says_something(plan_.observations[i]) ? 1 : 0;
    end(empty & (misfits_ + L(left) > L(plan_.outliers)), Ending::kMisfit);
    end(empty, Ending::kSingular);
  }

  static PAVIOR_INLINE bool says_something(const Observation& o) {
    return o.outer.lo > -kInfinity || o.outer.hi < kInfinity;
  }

  // Where the row changes at the stop, a dose may come between the span and its measurements. A single state's bounds
  // are exact without it, and may so still tell of a blow-up.
  PAVIOR_KERNEL void look_ahead(I origin, const Stop& stop, int first) {
    const Mask<L> must_hold = plan_.states > 1 && stop.here == stop.way
                                  ? alive_ & faces_.signs_hold() & (misfits_ >= L(plan_.outliers))
                                  : L::none();
    for (int i = 0; i < plan_.states; ++i) outputs_[i] = ahead_.anywhere(i);
    outputs_.set_inputs(inputs_);
    outputs_.evaluate(I::from(stop.time));
    outputs_.require_nothing();
    for (int index = first; index < stop.observations_end; ++index) {
      const Observation& o = plan_.observations[index];
      if (says_something(o)) outputs_.require(o.output, I::from(o.outer), must_hold);
    }
    end(outputs_.contract(inputs_, 0), Ending::kMisfit);
    ahead_.prepare(outputs_, must_hold, inputs_, hull(origin, I::from(stop.time)), stop.since_previous.hi);
  }

  PAVIOR_INLINE void narrow_ahead(Mask<L> where, L left) {
    for (int i = 0; i < plan_.states; ++i)
      faces_.narrow(i, select(where, ahead_.before(i, left), unbounded::whole<L>()));
  }

  PAVIOR_KERNEL void advance(I origin, I span, const int* interrupt) {
    faces_.set_inputs(inputs_);
    narrow_ahead(alive_, span.hi);
    const L pace = sqrt(tolerance_), fastest = faces_.look(origin, lesser_of(length_, span.hi));
    const L natural = pace / greater_of(fastest, L(1) / span.hi), fine = natural * kFineStep;
    length_ = select(is_finite(length_), lesser_of(length_, opening_), natural);
    L done = 0, pass = 0;
    for (Mask<L> active = alive_ & !faces_.is_empty(); any(active); active = active & alive_) {
      const L spent = steps_ / (L(kStepsAtUnitTolerance) / pace + L(4 * plan_.stops.size));
      const L shortest = greater_of(
          power_of_two(ceil(lesser_of(fma(spent, L(kDeepestStep), L(-kDeepestStep)), L(-0.0)))) * plan_.horizon,
          done * 0x1p-48);
      const Mask<L> forced = !(length_ > shortest);
      const L left = sub_down(span.lo(), done), wanted = greater_of(length_, shortest);
      const L next = done + select(left < wanted * 2, left * 0.5, wanted);
      const Mask<L> last = !((wanted * 1.125 < left) & (next < span.lo()));
      const Step<L> step{origin + done, select(last, span, I::point(next)) - done, active, forced | (wanted <= fine)};
      const auto attempt = faces_.attempt(step, pass, forced, tolerance_);
      const Mask<L> settled = active & !attempt.again, accepted = settled & attempt.proved;
      pass = select(attempt.again, pass + 1, L(0));
      if (!any(settled)) continue;
      faces_.accept(settled, accepted, step.length.hi);

      const L factor = greater_of(L(0.9) / sqrt(greater_of(attempt.excess, L(0.1))), L(0.125));
      const L retry = lesser_of(factor, L(0.5)), proposed = step.length.hi * select(accepted, factor, retry);
      const L useful = select(step.negligible & !accepted, L(0), lesser_of(fine, length_ * 2));
      const L least = select(accepted & (factor > 1), length_, useful);
      length_ = select(settled, greater_of(proposed, least), length_);
      opening_ = select(accepted & (done <= 0), greater_of(length_, step.length.hi), opening_);
      done = select(accepted & !last, next, done);
      narrow_ahead(accepted & !last, span.hi - done);
      steps_ = select(settled, steps_ + 1, steps_);
      // A model that blows up is better reported than ruled out.
      end(settled & faces_.is_unbounded(), Ending::kSingular);
      active = active & !(accepted & last) & !faces_.is_empty();
      if (is_raised(interrupt)) end(L::all(), Ending::kInterrupted);
    }
  }

  /// The size against which an observation's range is loose.
  PAVIOR_INLINE L unit_of(int index) const {
    const I outer = I::from(plan_.observations[index].outer);
    const L edge = min(abs(outer.minus_lo), abs(outer.hi));
    return fma(edge, L(1e-9), select(is_finite(outer.width()), outer.width(), edge) + kTiny);
  }

  /// What the earlier terms of a sum of squares leave for this one.
  PAVIOR_INLINE I allowed(int index, I range) {
    const I outer = I::from(plan_.observations[index].outer);
    if (plan_.sieve.squares.size == 0 || plan_.sieve.squares[index].weight == 0) return outer;
    const Square& term = plan_.sieve.squares[index];
    const I value = I::from(term.value), near = value.widened(sqrt(greater_of(L(1) - squares_, L(0))) / L(term.weight));
    const L distance = mul_down((range - value).mignitude(), L(term.weight));
    squares_ = -fma(-distance, distance, -squares_);
    return unbounded::meet(outer, near);
  }

  // Once all the outliers are spent, a solution that fits meets every further measurement. A lane that has ended has
  // stale states, which must not contract its box.
  PAVIOR_KERNEL void observe(const Batch& batch, const Group& group, I time, int from, int to) {
    for (int i = 0; i < plan_.states; ++i) outputs_[i] = faces_.box()[i];
    outputs_.set_inputs(inputs_);
    outputs_.evaluate(time);
    L looser = looseness_;
    for (int index = from; index < to; ++index) {
      const I range = outputs_.result(plan_.observations[index].output);
      if (says_something(plan_.observations[index])) looser += rough_log(range.width() / unit_of(index));
      if (plan_.sieve.brief) continue;
      write_model(batch, group, 2 * index, range.lo() + 0.0);
      write_model(batch, group, 2 * index + 1, range.hi + 0.0);
    }
    outputs_.require_nothing();
    Mask<L> required = L::none();
    for (int index = from; index < to; ++index) {
      if (!says_something(plan_.observations[index])) continue;
      const int output = plan_.observations[index].output;
      const I range = outputs_.result(output), within = allowed(index, range);
      const Mask<L> broken = unbounded::is_empty(unbounded::meet(range, within));
      const Mask<L> must_hold = (misfits_ >= L(plan_.outliers)) & !broken & alive_;
      outputs_.require(output, within, must_hold);
      required = required | must_hold;
      misfits_ = select(broken, misfits_ + 1, misfits_);
    }
    end(misfits_ > L(plan_.outliers), Ending::kMisfit);
    end(outputs_.contract(inputs_, plan_.searched), Ending::kMisfit);
    for (int i = 0; i < plan_.states; ++i) faces_.narrow(i, outputs_[i]);
    for (int pass = 0; pass < 2; ++pass) faces_.reconcile(faces_.box(), alive_);
    end(faces_.is_empty() & required, Ending::kMisfit);
    end_where_empty(faces_.is_empty(), to);
    looseness_ = select(alive_, looser, looseness_);
  }

  const Plan& plan_;
  ExponentialFaces<L> faces_;
  Propagator<L> initial_, doses_, outputs_;
  LookAhead<L> ahead_;
  IntervalRow<L> inputs_;
  Mask<L>& alive_;
  L& opening_;  ///< the step that suited the start of the last span: a measurement sets off a transient
  L &tolerance_, &length_, &ending_, &observed_, &misfits_, &steps_, &squares_, &looseness_, &wanted_;
};

template <Lanes L>
std::size_t SieveKernel<L>::workspace_bytes(const Plan& plan) {
  return bytes_of<L, Sieve<L>>(plan);
}

template <Lanes L>
PAVIOR_KERNEL void SieveKernel<L>::run(const Batch& batch, Group& group, void* workspace, int place) {
  drive<L, Sieve<L>>(batch, group, workspace, place);
}

}  // namespace pavior
