// Drives a method from stop to stop. Each lane has its own time, step length and ending.
#pragma once

#include "kernels/methods/batch_lanes.h"
#include "kernels/methods/lags.h"
#include "kernels/methods/preconditioner.h"

namespace pavior {

template <Lanes L, class Integrator>
class March {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE March(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        inputs_(plan, work),
        method_(plan, inputs_, work),
        preconditioner_(plan, work),
        lags_(plan, work),
        model_(work.row(plan.output_size + 1)),
        spans_decades_(plan.method == Method::kStiff),
        alive_(work.mask()),
        ending_(work.value()),
        observed_(work.value()),
        misfits_(work.value()),
        steps_(work.value()),
        stiff_steps_(work.value()),
        demand_(work.value()),
        reached_(work.value()),
        length_(work.value()),
        forecast_length_(work.value()),
        on_switch_(work.value()) {}

  // What `drive` calls.
  PAVIOR_INLINE int stops() const { return plan_.stops.size; }
  PAVIOR_INLINE Mask<L>& alive() const { return alive_; }
  PAVIOR_INLINE L steps() const { return steps_; }

  PAVIOR_KERNEL void begin(const Batch& batch, const Group& group) {
    load(batch, group);
    if (plan_.stops.size > 0) follow_schedule(plan_.stops[0].way);
    method_.start();
    end(!lags_.start(inputs_), Ending::kSingular);
  }

  PAVIOR_KERNEL void reach(const Batch& batch, const Group& group, int index) {
    const Stop& stop = plan_.stops[index];
    follow_schedule(stop.way);
    if (stop.since_previous.hi > 0) cross(I::from(time_before(plan_, index)), stop, batch.interrupt);
    if (!any(alive_)) return;
    const I time = I::from(stop.time);
    follow_schedule(stop.here);
    preconditioner_.update(method_, time, inputs_);
    method_.observe(time);
    for (int k = observations_before(plan_, index); k < stop.observations_end; ++k) observe(batch, group, k);
    observed_ = select(alive_, L(stop.observations_end), observed_);
    end(misfits_ > L(plan_.outliers), Ending::kMisfit);
  }

  PAVIOR_KERNEL void report(const Batch& batch, const Group& group) const {
    for (int v = 0; v < plan_.searched; ++v) {
      const L influence = v < plan_.variables ? method_.influence(v) : L(0);
      write_model(batch, group, models_size(plan_) - plan_.searched + v, select(is_finite(influence), influence, L(0)));
    }
    const L time_share = select(is_finite(method_.time_share()), method_.time_share(), L(0));
    write_reports<L>(batch, group, {ending_, observed_, steps_, demand_, reached_, time_share, on_switch_});
  }

 private:
  static constexpr int kMostRejections = 8;
  static constexpr int kStepsBetweenForecasts = 512;
  static constexpr double kNegligible = 0x1p-36;  ///< of the horizon
  /// Implicit steps start as short as the fastest transient, and may be this much shorter than explicit ones.
  static constexpr double kFurtherDecades = 0x1p-40;
  /// Steps. A rate that falls with time, as in a reaction of second order, has fallen by decades after these.
  static constexpr double kLastingStiffness = 32;
  /// Wide bounds that near a pole, or feed their own growth, take ever shorter steps, and many of them. So they are
  /// given up after so many steps in one span that are this much shorter than the mean.
  static constexpr double kMostCreeping = 10, kCreep = 8;

  PAVIOR_INLINE L time_left() const { return L(plan_.horizon) - (reached_ - plan_.start.lo); }
  PAVIOR_INLINE L negligible() const {
    return L(plan_.horizon) * (spans_decades_ && !plan_.has_corners ? kNegligible * kFurtherDecades : kNegligible);
  }

  PAVIOR_INLINE void load(const Batch& batch, const Group& group) {
    const auto gather = [&](int field) { return box_field<L>(batch, group, field); };
    for (int i = 0; i < plan_.inputs.size; ++i) {
      const bool searched = i < plan_.searched;
      const I range = searched ? I::between(gather(2 * i), gather(2 * i + 1)) : I::from(plan_.inputs[i]);
      inputs_.set(i, range, searched && i < plan_.variables);
    }
    inputs_.tolerance = gather(2 * plan_.searched);
    for (int i = 0, d = inputs_.turned; i < d; ++i) {
      const int field = chart_field(plan_, i);
      inputs_.centre[i] = gather(field);
      inputs_.slack[i] = gather(field + 1);
      for (int v = 0; v < d; ++v) inputs_.slopes[i * d + v] = gather(field + 2 + v);
    }
    alive_ = L::all();
    reached_ = plan_.start.lo;
    length_ = plan_.horizon;
  }

  PAVIOR_INLINE void follow_schedule(int row) {
    const int count = plan_.scheduled.size;
    inputs_.schedule_row = row;
    for (int k = 0; k < count; ++k) inputs_.set(plan_.scheduled[k], I::from(plan_.schedule[row * count + k]), false);
  }

  PAVIOR_INLINE void end(Mask<L> where, Ending why) {
    ending_ = select(alive_ & where, L(static_cast<int>(why)), ending_);
    alive_ = alive_ & !where;
  }

  PAVIOR_INLINE void cross(I time, const Stop& stop, const int* interrupt) {
    lags_.begin_span(time, I::from(stop.since_previous), I::from(stop.time));
    for (Mask<L> going = alive_; any(going);) {
      const typename Lags<L>::Piece piece = lags_.next_piece(inputs_);
      advance(piece.origin, piece.span, going, interrupt);
      going = going & alive_ & !piece.last;
    }
  }

  /// Steps over a span that begins at `origin`, in steps of equal length where it can.
  PAVIOR_INLINE void advance(I origin, I span, Mask<L> active, const int* interrupt) {
    L done = 0, rejections = 0, creeping = 0;
    for (; any(active); active = active & alive_) {
      const L left = sub_down(span.lo(), done), count = ceil(left / greater_of(length_ * 1.1, left * 0x1p-50));
      const L length = spans_decades_ ? min(left / count, length_ * 1.125) : left / count, next = done + length;
      const Mask<L> last = !((count > 1) & (next < span.lo()));
      const Step<L> step{origin + done, select(last, span, I::point(next)) - done, active, length <= negligible()};
      preconditioner_.update(method_, step.start, inputs_);
      const Attempt<L> attempt = method_.attempt(step);
      const Mask<L> accepted = active & attempt.proved & step.tolerates(attempt.excess);
      method_.accept(accepted);

      rejections = select(accepted, L(0), rejections + 1);
      choose_length(step, attempt, accepted, rejections);
      done = select(accepted & !last, next, done);
      reached_ = select(accepted, step.start.hi + step.length.hi, reached_);
      on_switch_ = select(accepted & attempt.on_switch, on_switch_ + step.length.hi / plan_.horizon, on_switch_);
      steps_ = select(active, steps_ + 1, steps_);
      const Mask<L> stepped = active;
      active = active & !(accepted & last);
      const L clock = spans_decades_ ? greater_of(done, span.hi * kFurtherDecades) : span.hi;
      const Mask<L> creeps =
          attempt.vague & !attempt.on_switch & (length_ * steps_ * kCreep < reached_ - plan_.start.lo);
      creeping = select(active & creeps, creeping + 1, creeping);
      // A turned box will be cut until its errors are small. Once large ones spoil a step it hardly ever gets to
      // another stop, and its last steps would hold up its group.
      const Mask<L> doomed =
          plan_.turned ? attempt.vague & step.tolerates(attempt.excess) & !attempt.proved : L::none();
      const Mask<L> hopeless = attempt.lost | (creeping > kMostCreeping) | (doomed & !attempt.on_switch);
      const Mask<L> lost = plan_.give_up ? stepped & hopeless : L::none();
      const Mask<L> stuck = active & ((rejections > kMostRejections) | !(length_ > clock * 0x1p-46));
      const Mask<L> stiff = stepped & (time_left() > attempt.longest * plan_.stiff_steps);
      stiff_steps_ = select(stiff, stiff_steps_ + 1, stiff_steps_);
      end(stiff & (lost | stuck | (stiff_steps_ > kLastingStiffness)), Ending::kStiff);
      end(lost, Ending::kTooWide);
      end(stuck, Ending::kSingular);
      forecast(stepped);
      if (is_raised(interrupt)) end(L::all(), Ending::kInterrupted);
    }
  }

  PAVIOR_INLINE void choose_length(const Step<L>& step, const Attempt<L>& attempt, Mask<L> accepted, L rejections) {
    const L h = step.length.hi;
    const L factor = rough_power(attempt.excess, L(-1) / L(plan_.rhs.order));
    const L ideal = h * select(accepted & step.negligible, greater_of(factor, L(1.25)), factor);
    const L wanted = select(attempt.longest < ideal, attempt.longest, ideal);
    // Each rejection in a row cuts deeper, so that a hopeless box ends soon.
    const L cut = h * power_of_two(-min(rejections, L(kMostRejections)));
    // An error that outlasts three cuts is not of the method's order, so the estimate is too mild.
    const L mildest = select(rejections > 3, cut, h * 0.7);
    // The longest negligible step is tried before shorter ones, which would leave no room for the steps after it.
    const L shortest = select(step.negligible, L(0), negligible() * 0.5);
    const L retry = greater_of(select(wanted < mildest, greater_of(wanted, cut * 0x1p-4), cut), shortest);
    const L limit = select(rejections > 0, h, greater_of(h, length_) * 3);
    length_ = select(accepted, lesser_of(wanted, limit), select(step.active, retry, length_));
    demand_ = select(accepted, demand_ + h / wanted, demand_);
  }

  /// Ends lanes whose steps have settled at a length that cannot reach the horizon.
  PAVIOR_INLINE void forecast(Mask<L> stepped) {
    const L period = steps_ * (1.0 / kStepsBetweenForecasts);
    const Mask<L> due = stepped & (floor(period) >= period);
    end(stepped & (steps_ > plan_.max_steps), Ending::kTooManySteps);
    if (!any(due)) return;
    const L needed = time_left() / length_;
    const Mask<L> settled = (length_ < forecast_length_ * 2) & (forecast_length_ < length_ * 4);
    end(due & settled & (needed > plan_.max_steps), Ending::kTooManySteps);
    forecast_length_ = select(due, length_, forecast_length_);
  }

  PAVIOR_INLINE void observe(const Batch& batch, const Group& group, int index) {
    const Observation& observation = plan_.observations[index];
    const int size = plan_.output_size;
    method_.output(observation.output, model_);
    L radius = model_[size];
    for (int m = 1; m < size; ++m) radius += abs(model_[m]);
    const I range = I::around(model_[0], radius);
    const Mask<L> known = range.is_bounded();
    const Mask<L> broken = known & ((range.lo() > observation.outer.hi) | (range.hi < observation.outer.lo));
    misfits_ = select(broken, misfits_ + 1, misfits_);

    for (int m = 0; m <= size; ++m) {
      write_model(batch, group, index * model_size(plan_) + m, select(known, model_[m], L(m == size ? kInfinity : 0)));
    }
  }

  const Plan& plan_;
  Inputs<L> inputs_;
  Integrator method_;
  Preconditioner<L> preconditioner_;
  Lags<L> lags_;
  Row<L> model_;
  bool spans_decades_;
  Mask<L>& alive_;
  L &ending_, &observed_, &misfits_, &steps_, &stiff_steps_, &demand_, &reached_, &length_, &forecast_length_,
      &on_switch_;
};

}  // namespace pavior
