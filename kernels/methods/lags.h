// Cuts a span between stops at the switches whose times are unknown, so that each piece is smooth in the parameters.
#pragma once

#include "kernels/methods/interval_series.h"

namespace pavior {

/// A piece runs from one switch to the next, each clamped to the span. The method steps through a nominal time t, and
/// the tape reads the true time as start + pace (t - origin), and multiplies the rates by the pace. Start and pace are
/// sums of the lags, with weights that are inputs.
template <Lanes L>
class Lags {
  using I = Interval<L>;

 public:
  struct Piece {
    I origin, span;
    Mask<L> last;
  };

  PAVIOR_INLINE Lags(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        values_(plan.lags, work),
        times_(work.intervals(plan.lagged.size)),
        sides_(work.row(plan.lagged.size)),
        due_(work.row(plan.lagged.size)),
        from_(work.template value<I>()),
        span_(work.template value<I>()),
        to_(work.template value<I>()),
        reached_(work.template value<Moment>()),
        cut_(work.mask()) {}

  /// Returns where the switches' times are defined.
  PAVIOR_KERNEL Mask<L> start(const Inputs<L>& inputs) {
    Mask<L> defined = L::all();
    values_.evaluate(inputs.range, I::from(plan_.start));
    for (int k = 0; k < plan_.lagged.size; ++k) {
      times_[k] = values_.result(plan_.lagged[k].lag) + I::from(plan_.lagged[k].offset);
      defined = defined & times_[k].is_bounded();
    }
    return defined;
  }

  PAVIOR_KERNEL void begin_span(I from, I span, I to) {
    from_ = from;
    span_ = span;
    to_ = to;
    reached_ = fixed(from);
    cut_ = L::none();
    for (int k = 0; k < plan_.lagged.size; ++k) {
      const Mask<L> passed = times_[k].hi <= from.lo();
      const Mask<L> within = (!passed) & (times_[k].lo() < to.hi);
      // Two switches whose order is not known cannot both end a piece, so the later one in the table stays a switch.
      Mask<L> ordered = L::all();
      for (int j = 0; plan_.lagged[j].lag < plan_.lagged[k].lag && any(within); ++j) {
        ordered = ordered & ((due_[j] <= 0) | (times_[j].hi < times_[k].lo()) | (times_[k].hi < times_[j].lo()));
      }
      due_[k] = select(within & ordered, L(1), L(0));
      sides_[k] = select(passed, L(1), select(within & !ordered, L(0), L(-1)));
    }
  }

  /// Sets the inputs for the span's next piece.
  PAVIOR_KERNEL Piece next_piece(Inputs<L>& inputs) {
    if (plan_.lagged.size == 0) return {from_, span_, L::all()};
    for (int k = 0; k < plan_.lagged.size; ++k) inputs.set_point(plan_.lagged[k].side, sides_[k]);
    const L chosen = earliest_due();
    Moment end = fixed(to_);
    for (int k = 0; k < plan_.lagged.size; ++k) {
      const Mask<L> here = equals(chosen, k);
      if (!any(here)) continue;
      end = select(here, clamped(k), end);
      due_[k] = select(here, L(0), due_[k]);
      sides_[k] = select(here, L(1), sides_[k]);
    }
    cut_ = cut_ | (chosen >= 0);
    const L origin = reached_.nominal, length = greater_of(end.nominal - origin, span_.hi * kShortestPiece);
    set_clock(inputs, end, length);
    reached_ = end;
    return {select(cut_, I::point(origin), from_), select(cut_, I::point(length), span_), chosen < 0};
  }

 private:
  /// Of the span. A piece that may be empty needs a nominal length too.
  static constexpr double kShortestPiece = 0x1p-10;

  /// The time is that lag, if there is one, plus a member of `offset`.
  struct Moment {
    L lag;
    I offset;
    L nominal;

    friend PAVIOR_INLINE Moment select(Mask<L> m, const Moment& a, const Moment& b) {
      return {select(m, a.lag, b.lag), select(m, a.offset, b.offset), select(m, a.nominal, b.nominal)};
    }
  };

  static PAVIOR_INLINE Moment fixed(I time) { return {-1, time, time.mid()}; }

  /// Or -1. The switches of one lag are listed in order of time, and those of different lags have disjoint ranges.
  PAVIOR_INLINE L earliest_due() const {
    L chosen = -1, time = kInfinity;
    for (int k = 0; k < plan_.lagged.size; ++k) {
      const Mask<L> earlier = (due_[k] > 0) & (times_[k].hi < time);
      chosen = select(earlier, L(k), chosen);
      time = select(earlier, times_[k].hi, time);
    }
    return chosen;
  }

  // Clamping moves a time by at most what its range juts out of the span. Where that is most of it, a range is tighter.
  PAVIOR_INLINE Moment clamped(int k) const {
    const I time = times_[k];
    const I range = I::between(min(max(time.lo(), from_.lo()), to_.lo()), min(max(time.hi, from_.hi), to_.hi));
    const I shift{max(time.hi - to_.lo(), L(0)), max(from_.hi - time.lo(), L(0))};
    const Moment moving{plan_.lagged[k].lag, I::from(plan_.lagged[k].offset) + shift, range.mid()};
    return select(shift.width() < range.width(), moving, fixed(range));
  }

  // pace = (end - start) / length. A span without a switch keeps the true time.
  PAVIOR_INLINE void set_clock(Inputs<L>& inputs, const Moment& end, L length) {
    const I none{0, 0}, one = I::point(1);
    const auto set = [&](int input, I value, I otherwise) { inputs.set(input, select(cut_, value, otherwise), false); };
    const int first = plan_.clock_input;
    set(first, I::point(reached_.nominal), none);
    set(first + 1, reached_.offset, none);
    set(first + 2, (end.offset - reached_.offset) / I::point(length), one);
    for (int g = 0; g < plan_.lags.results.size; ++g) {
      const I at_start = select(equals(reached_.lag, g), one, none), at_end = select(equals(end.lag, g), one, none);
      set(first + 3 + 2 * g, at_start, none);
      set(first + 4 + 2 * g, (at_end - at_start) / I::point(length), none);
    }
    inputs.schedule_row = --pieces_;
  }

  const Plan& plan_;
  IntervalSeries<L> values_;
  IntervalRow<L> times_;
  Row<L> sides_, due_;
  I &from_, &span_, &to_;
  Moment& reached_;
  Mask<L>& cut_;
  int pieces_ = -1;  ///< each has a row number of its own, below those of the schedule and of nothing
};

}  // namespace pavior
