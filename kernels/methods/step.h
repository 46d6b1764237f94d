// What the methods share with the loop that drives them.
#pragma once

#include "kernels/batch.h"
#include "kernels/methods/workspace.h"

namespace pavior {

/// Writes each member of a range as centre + radius s + e, with |s| <= 1 and |e| <= slack.
template <Lanes L>
struct Chart {
  L centre, radius, slack;

  // A sub-box's faces are rounded midpoints. Each halving moves them at most half an ulp further from its exact share
  // of the range, and rounding the centre and the radius moves that share by a few ulps.
  static PAVIOR_INLINE Chart of(Interval<L> range, bool will_be_halved) {
    const L drift = fma(range.magnitude(), L((kMostHalvings * 0.5 + 6) * kUlp), L(0x1p-1000));
    return {range.mid(), range.radius_about(range.mid()), will_be_halved ? drift : L(0)};
  }
};

/// A group's inputs, as ranges and as charts.
template <Lanes L>
struct Inputs {
  IntervalRow<L> range;
  Row<L> centre, radius, slack;
  Row<L> slopes;  ///< of a turned box, which stand for the radii of the searched inputs
  int turned;     ///< so many inputs have those
  L& tolerance;
  int schedule_row = 0;  ///< what is computed from the inputs holds only for as long as this stays

  PAVIOR_INLINE Inputs(const Plan& plan, Workspace<L>& work)
      : range(work.intervals(plan.input_slots)),
        centre(work.row(plan.inputs.size)),
        radius(work.row(plan.inputs.size)),
        slack(work.row(plan.inputs.size)),
        slopes(work.row(plan.turned ? plan.searched * plan.searched : 0)),
        turned(plan.turned ? plan.searched : 0),
        tolerance(work.value()) {}

  PAVIOR_INLINE void set(int i, Interval<L> value, bool will_be_halved) {
    const Chart<L> chart = Chart<L>::of(value, will_be_halved);
    range[i] = value;
    centre[i] = chart.centre;
    radius[i] = chart.radius;
    slack[i] = chart.slack;
  }

  PAVIOR_INLINE void set_point(int i, L value) const {
    range[i] = Interval<L>::point(value);
    centre[i] = value;
    radius[i] = slack[i] = 0;
  }
};

/// A step may exceed its allowance by this factor, since repeating it holds up the whole group.
constexpr double kAcceptedExcess = 8;

/// The real step starts at a time in `start` and has a length in `length`. The methods expand in tau, which runs over
/// [0, 1] during it.
template <Lanes L>
struct Step {
  Interval<L> start, length;
  Mask<L> active;
  Mask<L> negligible;  ///< so short that any proved bound will do: a state that leaves zero has no scale to meet

  PAVIOR_INLINE Step only(Mask<L> where) const { return {start, length, active & where, negligible}; }
  PAVIOR_INLINE Mask<L> tolerates(L excess) const { return negligible | (excess <= kAcceptedExcess); }

  PAVIOR_INLINE Interval<L> during(L from, L to) const {
    return start + scaled(length, Interval<L>::between(from, to));
  }
};

template <Lanes L>
struct Attempt {
  Mask<L> proved;
  Mask<L> lost;  ///< the bounds are too wide to be worth another step
  L excess;      ///< an estimate of the error in time over what is allowed
  L longest;     ///< a limit on the next step
  Mask<L> on_switch = L::none();
  Mask<L> vague = L::none();  ///< some error is a good part of its state

  friend PAVIOR_INLINE Attempt select(Mask<L> m, const Attempt& a, const Attempt& b) {
    return {(m & a.proved) | ((!m) & b.proved), a.lost | b.lost, select(m, a.excess, b.excess),
            select(m, a.longest, b.longest)};
  }
};

/// Estimates x^power for x > 0, within a few per cent.
template <Lanes L>
PAVIOR_INLINE L rough_power(L x, L power) {
  x = greater_of(L(0x1p-200), lesser_of(x, L(0x1p200)));
  const L whole = exponent(x), log = max(min((whole + fma(x, power_of_two(-whole), L(-1))) * power, L(900)), L(-900));
  return power_of_two(floor(log)) * (log - floor(log) + 1);
}

/// Estimates log2(1 + x), for x up to 2^64.
template <Lanes L>
PAVIOR_INLINE L rough_log(L x) {
  const L y = select(x < 0x1p64, greater_of(x, L(0)), L(0x1p64)) + 1;
  const L whole = exponent(y), fraction = y * power_of_two(-whole);
  return whole + fma(fma(fraction, L(-0.34375), L(2.03125)), fraction, L(-1.6875));
}

// e^x <= (1 - x/32)^-32 for x < 32.
template <Lanes L>
PAVIOR_INLINE L exp_above(L x) {
  const L base = -fma(x, L(0x1p-5), L(-1));
  L power = L(1) / base;
  for (int i = 0; i < 5; ++i) power = power * power;
  return select(base > 0, power, L(kInfinity));
}

/// The sizes against which errors count as small. A state that starts at zero has no size of its own, and borrows one.
template <Lanes L>
class Scales {
 public:
  PAVIOR_INLINE Scales(int states, Workspace<L>& work)
      : states_(states),
        peak_(work.row(states)),
        borrows_(work.row(states)),
        largest_(work.value()),
        at_rest_(work.mask()),
        follows_decay_(work.mask()) {}

  PAVIOR_INLINE void start(int i, L size) {
    peak_[i] = size;
    borrows_[i] = select(size > kTiny * 0x1p20, L(0), L(0x1p-10));
    largest_ = i == 0 ? size : greater_of(size, largest_);
    at_rest_ = largest_ <= kTiny * 0x1p20;
  }
  /// There, a state that decays takes its scale down with it, through any number of decades.
  PAVIOR_INLINE void follow_decay(Mask<L> where) { follows_decay_ = where; }
  /// A system that rests at zero is all error as it leaves, by a switch or by a fractional power. Like an initial
  /// error, that must count as its size, or every box would be given up.
  PAVIOR_INLINE void cross(int i, Mask<L> where, L error) { update(i, where & at_rest_, error * 4); }
  PAVIOR_INLINE void update(int i, Mask<L> where, L size) {
    peak_[i] = select(where, greater_of(size, peak_[i]), peak_[i]);
    largest_ = greater_of(peak_[i], largest_);
  }

  /// `size` is the state's in this step, and `largest` that of the largest state.
  PAVIOR_INLINE L of(int i, L size, L largest) const {
    const L borrowed = greater_of(largest, largest_) * kept(i, size);
    return fma(borrowed, borrows_[i], fma(peak_[i] * kept(i, size), L(0x1p-20), size + kTiny * 0x1p80));
  }
  /// The same, but it borrows only in a step in which it leaves zero.
  PAVIOR_INLINE L own(int i, L size) const {
    const L settled = fma(peak_[i] * kept(i, size), L(0x1p-20), size + kTiny * 0x1p80);
    return select(peak_[i] * 0x1p8 > size + kTiny * 0x1p20, settled, of(i, size, size));
  }
  PAVIOR_INLINE L peak(int i) const { return of(i, peak_[i], largest_); }
  PAVIOR_INLINE L largest() const { return largest_; }

  /// Whether errors have outgrown all the states, or some of them when a step cannot be proved either.
  PAVIOR_INLINE Mask<L> swamped(Row<L> error, Mask<L> proved) const {
    Mask<L> all = states_ > 0 ? L::all() : L::none(), some = L::none();
    for (int i = 0; i < states_; ++i) {
      const Mask<L> over = error[i] > peak(i);
      all = all & over;
      some = some | over;
    }
    return all | (some & !proved);
  }

  PAVIOR_INLINE Mask<L> vague(Row<L> error) const {
    Mask<L> some = L::none();
    for (int i = 0; i < states_; ++i) some = some | (error[i] > peak(i) * kVagueShare);
    return some;
  }

 private:
  static constexpr double kVagueShare = 0.0625;

  PAVIOR_INLINE L kept(int i, L size) const {
    return select(follows_decay_ & (size < peak_[i]), size / peak_[i], L(1));
  }

  int states_;
  Row<L> peak_, borrows_;
  L& largest_;
  Mask<L>&at_rest_, &follows_decay_;
};

}  // namespace pavior
