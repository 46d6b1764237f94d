// Contracts and turns a box by its models, where they were computed, so that they need not travel.
#pragma once

#include "kernels/contract/axes.h"
#include "kernels/contract/influence.h"
#include "kernels/contract/piece_relaxation.h"

namespace pavior {

template <Lanes L>
class Contraction {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE Contraction(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        d_(plan.searched),
        at_(d_),
        rows_(plan, work),
        relaxation_(plan, rows_, work),
        choice_(plan, rows_, work),
        box_(work.intervals(d_)),
        ranges_(work.intervals(d_)),
        spare_(work.row(d_)),
        result_(work.row(at_.size())) {}

  /// Writes each box's contraction to `results`, or reports it as a misfit.
  PAVIOR_KERNEL void run(const Batch& batch, const Group& group, double* results) {
    double endings[L::kWidth];
    for (int lane = 0; lane < L::kWidth; ++lane)
      endings[lane] = static_cast<int>(batch.reports[box_of_lane(group, lane)].ending);
    const Mask<L> complete = equals(L::load(endings), static_cast<int>(Ending::kComplete));
    fill(result_, at_.size(), L(0));
    rows_.load(batch, group);
    relaxation_.prepare();
    Mask<L> left = contract(occupied<L>(group));
    left = turn(left, complete);
    propose(batch, group, left & complete);
    judge_sharpness();
    weigh_axes(batch, group, complete);
    for (int k = 0; k < at_.size(); ++k) write_lanes(group, results + k, at_.size(), result_[k]);
    for (int lane = 0; lane < L::kWidth; ++lane) {
      if (group.boxes[lane] != Group::kFree && (bits(left) >> lane & 1) == 0)
        batch.reports[group.boxes[lane]].ending = Ending::kMisfit;
    }
  }

 private:
  /// Where the measurements allow a group's size to vary more than its polynomials do, a piece is turned as if they did
  /// not, for up to so much volume.
  static constexpr double kMostVolumeOfTurn = 2;
  /// A remainder tells something if it is below the first share of the allowed range, or the second of the variation.
  static constexpr double kSharpOfBound = 0.5, kSharpOfVariation = 0.25;

  static PAVIOR_INLINE Mask<L> is_reversed(I range) { return range.lo() > range.hi; }

  PAVIOR_INLINE void set_result(int place, I range, Mask<L> where) {
    result_[place] = select(where, range.lo(), result_[place]);
    result_[place + 1] = select(where, range.hi, result_[place + 1]);
  }

  /// Returns where vectors may be left, as does `turn`.
  PAVIOR_INLINE Mask<L> contract(Mask<L> left) {
    for (int i = 0; i < d_; ++i) {
      const I range = relaxation_.range_of(rows_.model(i)[0], rows_.slopes(i), rows_.remainder(i), left),
              side = rows_.allowed(i);
      box_[i] = {select(range.minus_lo < side.minus_lo, range.minus_lo, side.minus_lo),
                 select(range.hi < side.hi, range.hi, side.hi)};
      left = left & !is_reversed(box_[i]);
      set_result(at_.box() + 2 * i, box_[i], left);
    }
    return left;
  }

  // A lane tries axes along the sizes of groups if it ended early, then along the measurements, and then keeps its own.
  PAVIOR_INLINE Mask<L> turn(Mask<L> left, Mask<L> complete) {
    const bool has_sizes = plan_.observations.size > 0 && rows_.is_size_of_group(rows_.capacity() - 1);
    L stage = has_sizes ? select(complete, L(1), L(0)) : L(1);
    for (Mask<L> open = left; any(open); stage += 1) {
      const L determinant = choice_.choose(box_, stage<1, stage> 1);
      const Mask<L> usable = open & (determinant > 0);
      L volume = L(1) / determinant;
      for (int k = 0; k < d_ && any(usable & left); ++k) {
        ranges_[k] = relaxation_.range_of(0, choice_.axes() + k * d_, 0, usable & left);
        left = left & !(usable & is_reversed(ranges_[k]));
        volume = volume * ranges_[k].width() * 0.5;
      }
      const Mask<L> taken =
          usable & left & ((stage > 1) | (volume <= select(stage < 1, L(kMostVolumeOfTurn), L(1 + 0x1p-30))));
      for (int k = 0; k < d_; ++k) set_result(at_.ranges() + 2 * k, ranges_[k], taken);
      copy_where(taken, choice_.axes(), d_ * d_, result_ + at_.axes());
      copy_where(taken, choice_.inverse(), d_ * d_, result_ + at_.inverse());
      result_[at_.volume()] = select(taken, volume, result_[at_.volume()]);
      open = open & left & !taken;
    }
    return left;
  }

  // The first end beyond the settled box for which there is no fit ends the attempts.
  PAVIOR_INLINE void propose(const Batch& batch, const Group& group, Mask<L> wanted) {
    for (int end = 0; end < 2 * d_ && any(wanted); ++end) {
      const int axis = end / 2;
      const L direction = end % 2 == 0 ? -1 : 1,
              settled = direction * box_field<L>(batch, group, last_fields(plan_) + end);
      const Mask<L> juts = wanted & ((end % 2 == 0 ? box_[axis].minus_lo : box_[axis].hi) > settled);
      if (!any(juts)) continue;
      const Mask<L> found = relaxation_.find_fit(rows_.slopes(axis), direction, juts, spare_);
      const auto parameter = [&](int i) {
        return min(max(dot<L>(rows_.slopes(i), spare_, d_) + rows_.model(i)[0], box_[i].lo()), box_[i].hi);
      };
      const Mask<L> beyond = found & (direction * parameter(axis) > settled);
      for (int i = 0; i < d_; ++i)
        result_[at_.proposal() + i] = select(beyond, parameter(i), result_[at_.proposal() + i]);
      result_[at_.proposes()] = select(beyond, L(1), result_[at_.proposes()]);
      wanted = wanted & !(beyond | (juts & !found));
    }
  }

  // What is observed before the first step says nothing of the steps.
  PAVIOR_INLINE void judge_sharpness() {
    const bool at_start = plan_.stops.size > 1 && plan_.stops[0].since_previous.hi == 0;
    L sharp = 0;
    int all = 0;
    for (int j = d_ + (at_start ? plan_.stops[0].observations_end : 0); j < rows_.capacity(); ++j) {
      if (!rows_.is_bounded(j) && !rows_.is_size_of_group(j)) continue;
      ++all;
      if (j >= rows_.count()) continue;
      const L width = rows_.allowed(j).width();
      const L telling =
          greater_of(select(is_finite(width), width * kSharpOfBound, L(0)), rows_.slope(j) * kSharpOfVariation);
      sharp += select(rows_.is_known(j) & (rows_.remainder(j) < telling), L(1), L(0));
    }
    result_[at_.sharp()] = sharp / L(most(all, 1));
  }

  PAVIOR_INLINE void weigh_axes(const Batch& batch, const Group& group, Mask<L> complete) {
    const ContractionPlan& tables = plan_.contraction;
    const Row<L> influence = result_ + at_.influence();
    const TopDegree top{tables.powers.begin(), d_, tables.first_of_top_degree, plan_.output_size};
    for (int j = d_; j < rows_.count(); ++j) {
      add_influence<L>(rows_.model(j), rows_.allowed(j).width(), top, spare_, influence);
    }
    normalise<L>(influence, d_);
    // Where the integration ended early, what drives the states counts as much.
    for (int v = 0; v < d_; ++v)
      spare_[v] = select(complete, L(0), model_field<L>(batch, group, models_size(plan_) - d_ + v));
    normalise<L>(spare_, d_);
    for (int v = 0; v < d_; ++v) influence[v] += spare_[v];
    normalise<L>(influence, d_);
  }

  const Plan& plan_;
  int d_;
  ContractedLayout at_;
  PieceRows<L> rows_;
  PieceRelaxation<L> relaxation_;
  AxisChoice<L> choice_;
  IntervalRow<L> box_, ranges_;
  Row<L> spare_, result_;
};

}  // namespace pavior
