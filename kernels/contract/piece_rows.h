// What is known of the vectors of a turned box that fit: models in s, each with the range that it must meet.
#pragma once

#include "kernels/methods/batch_lanes.h"

namespace pavior {

/// The first d rows are the parameters, which must lie in the box's sides. The observations follow. One that a lane has
/// no finite model of is zero there, and may be anything.
template <Lanes L>
class PieceRows {
  using I = Interval<L>;

 public:
  PAVIOR_INLINE PieceRows(const Plan& plan, Workspace<L>& work)
      : plan_(plan),
        d_(plan.searched),
        size_(plan.output_size),
        models_(work.row((capacity() + 1) * (size_ + 1))),
        allowed_(work.intervals(capacity())),
        curved_(work.intervals(capacity())),
        slope_(work.row(capacity())),
        known_(work.row(capacity())) {}

  PAVIOR_KERNEL void load(const Batch& batch, const Group& group) {
    for (int i = 0; i < d_; ++i) {
      const int chart = chart_field(plan_, i);
      fill(model(i), size_, L(0));
      model(i)[0] = box_field<L>(batch, group, chart);
      model(i)[size_] = box_field<L>(batch, group, chart + 1);
      for (int v = 0; v < d_; ++v) slopes(i)[v] = box_field<L>(batch, group, chart + 2 + v);
      allowed_[i] = I::between(box_field<L>(batch, group, 2 * i), box_field<L>(batch, group, 2 * i + 1));
      known_[i] = 1;
    }
    fill(model(blank()), size_ + 1, L(0));
    double observed[L::kWidth];
    count_ = d_;
    for (int lane = 0; lane < L::kWidth; ++lane) {
      observed[lane] = batch.reports[box_of_lane(group, lane)].observed;
      count_ = most(count_, d_ + batch.reports[box_of_lane(group, lane)].observed);
    }
    for (int j = d_; j < count_; ++j) load_observation(batch, group, j - d_, L::load(observed) > L(j - d_));
    for (int j = 0; j < count_; ++j) measure(j);
  }

  PAVIOR_INLINE int capacity() const { return d_ + plan_.observations.size; }
  PAVIOR_INLINE int count() const { return count_; }
  /// A further row, whose model is zero.
  PAVIOR_INLINE int blank() const { return capacity(); }
  /// The polynomial, and then the remainder.
  PAVIOR_INLINE Row<L> model(int j) const { return models_ + j * (size_ + 1); }
  PAVIOR_INLINE Row<L> slopes(int j) const { return model(j) + 1; }
  PAVIOR_INLINE L remainder(int j) const { return model(j)[size_]; }
  PAVIOR_INLINE I allowed(int j) const { return allowed_[j]; }
  PAVIOR_INLINE Mask<L> is_known(int j) const { return known_[j] > 0; }
  /// The sum of the sizes of the terms of degree 1.
  PAVIOR_INLINE L slope(int j) const { return slope_[j]; }
  /// The range of those above.
  PAVIOR_INLINE I curved(int j) const { return curved_[j]; }

  PAVIOR_INLINE bool is_bounded(int j) const {
    return j < d_ || plan_.observations[j - d_].outer.lo > -kInfinity ||
           plan_.observations[j - d_].outer.hi < kInfinity;
  }
  PAVIOR_INLINE bool is_size_of_group(int j) const {
    return j >= d_ && plan_.observations[j - d_].output >= plan_.contraction.first_size;
  }

 private:
  PAVIOR_INLINE void load_observation(const Batch& batch, const Group& group, int k, Mask<L> reached) {
    const double* from[L::kWidth];
    for (int lane = 0; lane < L::kWidth; ++lane)
      from[lane] = batch.models + box_of_lane(group, lane) * models_size(plan_) + k * model_size(plan_);
    const auto read = [&](int m) {
      double values[L::kWidth];
      for (int lane = 0; lane < L::kWidth; ++lane) values[lane] = from[lane][m];
      return L::load(values);
    };
    const Mask<L> known = reached & is_finite(read(size_));
    for (int m = 0; m <= size_; ++m) model(d_ + k)[m] = select(known, read(m), L(0));
    allowed_[d_ + k] = select(known, I::from(plan_.observations[k].outer), I{kInfinity, kInfinity});
    known_[d_ + k] = select(known, L(1), L(0));
  }

  PAVIOR_INLINE void measure(int j) {
    L slope = 0;
    I curved{0, 0};
    for (int v = 0; v < d_; ++v) slope += abs(slopes(j)[v]);
    for (int m = 1 + d_; m < size_; ++m) {
      const L c = model(j)[m];
      curved += plan_.contraction.is_even[m] != 0 ? I{greater_of(-c, L(0)), greater_of(c, L(0))} : I{abs(c), abs(c)};
    }
    slope_[j] = slope;
    curved_[j] = curved;
  }

  const Plan& plan_;
  int d_, size_, count_ = 0;
  Row<L> models_;
  IntervalRow<L> allowed_, curved_;
  Row<L> slope_, known_;
};

}  // namespace pavior
