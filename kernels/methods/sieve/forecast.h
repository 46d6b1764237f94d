// Where a face of the sieve will go in the next step. It only steers: a poor forecast makes a step fail, or loose.
#pragma once

#include "kernels/methods/sieve/face.h"

namespace pavior {

/// `tolerance` is the share of a face by which a step may differ from one at the last step's rates.
template <Lanes L>
class Forecast {
 public:
  PAVIOR_INLINE void forget() { trend_ = spare_ = leans_ = 0; }
  PAVIOR_INLINE void restart(Rate<L> rate) { inflow_ = rate.inflow.to, slope_ = rate.slope; }

  /// Where the face would end at the last step's rates.
  PAVIOR_INLINE L unchanged(L start, L h) const { return Rate<L>{{inflow_, inflow_}, slope_}.estimate(start, h); }

  /// The other lanes keep their revised paths, for a step of the same length.
  PAVIOR_INLINE void plan(Mask<L> where, L start, L h, L tolerance) {
    const Rate<L> rate{{inflow_, fma(trend_, h, inflow_)}, slope_};
    expected_ = rate.estimate(start, h);
    path_ =
        select(where, around(start, expected_, rate, h, fma(abs(expected_), share_of_room(tolerance), spare_)), path_);
  }

  /// After pass number `pass` has found `rate` and `end`, and the face was to stay below `edge`.
  PAVIOR_INLINE void revise(Mask<L> where, Mask<L> failed, L pass, L start, L end, L edge, Rate<L> rate, L h,
                            L tolerance) {
    const L usual = abs(end) * share_of_room(tolerance);
    const L more = select(failed, fma(abs(end - start), pass * kRoomOfRetry, abs(end - edge) * (pass + 0.5)),
                          greater_of(spare_, usual));
    Path<L> path = around(start, end, rate, h, usual + more);
    const Line<L> wider{greater_of(path.outer.from + more, path_.outer.from),
                        greater_of(path.outer.to, path_.outer.to)};
    path.outer = select(pass > 0, wider, path.outer);
    path_ = select(where, path, path_);
  }

  PAVIOR_INLINE void give_up(Mask<L> where) { path_.outer = select(where, Line<L>{kInfinity, kInfinity}, path_.outer); }

  PAVIOR_INLINE Line<L> inner() const { return path_.inner; }
  /// A face that has leant on a sum is hard to forecast, so it asks for room enough to go on leaning.
  PAVIOR_INLINE Line<L> outer(L start) const {
    const L slack = abs(start) * kRoomOfLeaning;
    const Line<L> wide{greater_of(path_.outer.from, start + slack), greater_of(path_.outer.to, start) + slack};
    return select(leans_ > 0, wide, path_.outer);
  }

  /// From a step that is taken. A stiff face's inflow also falls as its path narrows, which is no trend.
  PAVIOR_INLINE void learn(Mask<L> where, Rate<L> rate, L end, L edge, Mask<L> implied, L h) {
    const L trend = (rate.inflow.to - rate.inflow.from) / h;
    const Mask<L> telling = is_finite(trend) & !((trend < 0) & (rate.slope * h < -1));
    const L miss = lesser_of((end - expected_) * kShareOfMiss, abs(end) * kMostSpare);
    const Mask<L> leans = implied & (abs(edge) > 0) & !(fma(abs(end), L(kIndependence), end) < edge);
    trend_ = select(where, select(telling, trend, L(0)), trend_);
    spare_ = select(where, greater_of(select(is_finite(miss), miss, L(0)), spare_ * 0.5), spare_);
    leans_ = select(where, select(leans, L(1), L(0)), leans_);
    inflow_ = select(where, rate.inflow.to, inflow_);
    slope_ = select(where, rate.slope, slope_);
  }

 private:
  // Room widens every other face's rate, and too little of it costs a pass. These are shares of the face's move and
  // of its bend, of the room at the end that the start needs unless it is stiff, and of the room outside for inside.
  static constexpr double kRoomOfMove = 0.03, kRoomOfRetry = 0.75, kRoomOfBend = 0.04, kEarlyRoom = 0.3,
                          kInnerRoom = 1.5;
  /// The next step has this share of the last miss as further room, up to a share of the face.
  static constexpr double kShareOfMiss = 0.33, kMostSpare = 0.015;
  /// Shares of a face: the room of one that leans on a sum, and by how much it must do better to stand alone.
  static constexpr double kRoomOfLeaning = 0.15, kIndependence = 0.05;
  /// An exponential bulges this much further than a parabola with its tangents, at most.
  static constexpr double kBulge = 1.4;

  static PAVIOR_INLINE L share_of_room(L tolerance) { return tolerance * tolerance * 0.6; }

  // A course that bulges gets an outer edge that touches it. One that sags gets a tangent for its inner edge.
  static PAVIOR_INLINE Path<L> around(L start, L end, Rate<L> rate, L h, L least_room) {
    // How far the tangent at each end of the course passes outside the other end.
    const L move = end - start;
    const L first = fma(fma(rate.slope, start, rate.inflow.from), h, -move);
    const L last = fma(fma(rate.slope, end, rate.inflow.to), -h, move);
    const L bend = lesser_of(abs(first), abs(last)), stiffness = greater_of(-rate.slope * h, L(0));
    const L room = fma(bend, L(kRoomOfBend), fma(abs(move), L(kRoomOfMove), least_room + kTiny));
    const L early_room = fma(room, lesser_of(fma(stiffness, L(0.5), L(kEarlyRoom)), L(1)), abs(start) * 0x1p-30);
    const L share = abs(first) / (abs(first) + abs(last) + kTiny), rest = L(1) - share;
    const Mask<L> bulges = (first > 0) & (last > 0), sags = first < 0;
    const Mask<L> early = share > 0.6;
    const Line<L> bulge{last * lesser_of(share * share * kBulge, L(1)), first * lesser_of(rest * rest * kBulge, L(1))};
    const Line<L> sag{select(sags & early, abs(last), L(0)), select(sags & !early, abs(first), L(0))};
    // No bound ends below the inner edge, so that does not follow a forecast that a stiff face may belie at once.
    const L least_end = select(stiffness > 1, lesser_of(start, end), end);
    return {{start - fma(early_room, L(kInnerRoom), sag.from), least_end - fma(room, L(kInnerRoom), sag.to)},
            {unbounded::or_infinite(start + select(bulges, bulge.from, L(0)) + early_room),
             unbounded::or_infinite(end + select(bulges, bulge.to, L(0)) + room)}};
  }

  L inflow_, trend_, slope_;
  L expected_, spare_;
  L leans_;  ///< 1 or 0
  Path<L> path_;
};

}  // namespace pavior
