// Decides the 64 boxes of the last six halvings at once, from the linear part of each model.
#pragma once

#include "common/tree_format.h"
#include "kernels/decide/frame.h"

namespace pavior {

template <Lanes L>
class Block {
 public:
  std::uint8_t axes[tree::kBlockLevels]{};
  std::uint64_t inner = 0, boundary = 0;

  /// `undecided[j]` receives the boxes that observation j leaves open, and `spread[j]` its variation over one box.
  PAVIOR_INLINE void decide(const Frame<L>& frame, const ShiftTables& tables, int unknown, std::uint64_t* undecided,
                            double* spread) {
    double shares[tree::kBlockLevels], left[kMostSearched];
    for (int v = 0; v < tables.variables; ++v) left[v] = 1;
    for (int level = 0; level < tree::kBlockLevels; ++level) {
      shares[level] = axes[level] == tree::kNoAxis ? 0 : left[axes[level]] *= 0.5;
    }
    // Bit-sliced counters: broken[n] holds the boxes that break more than n measurements.
    const int counters = frame.spare < frame.count ? frame.spare + 1 : frame.count + 1;
    std::uint64_t *broken = undecided + frame.count, *doubted = broken + counters;
    for (int n = 0; n < counters; ++n) broken[n] = doubted[n] = 0;

    for (int g = 0; g < frame.groups(); ++g) {
      const Sums sums = prepare(frame, tables, frame.group(g), shares, left);
      for (int lane = 0, j = g * L::kWidth; lane < L::kWidth && j < frame.count; ++lane, ++j) {
        std::uint64_t breaks = 0, meets = 0;
        compare(sums, lane, breaks, meets);
        undecided[j] = ~(breaks | meets);
        spread[j] = sums.spread[lane];
        count(broken, counters, breaks);
        count(doubted, counters, ~meets);
      }
    }
    const int allowed = frame.spare - unknown;
    inner = allowed < 0 ? 0 : ~doubted[allowed < counters ? allowed : counters - 1];
    boundary = ~(inner | broken[counters - 1]);
  }

  /// The boxes in a mask, once siblings are merged.
  static PAVIOR_INLINE int merged_boxes(std::uint64_t mask) {
    constexpr std::uint64_t kFirsts[] = {0x5555555555555555, 0x1111111111111111, 0x0101010101010101,
                                         0x0001000100010001, 0x0000000100000001, 1};
    int boxes = __builtin_popcountll(mask);
    for (int level = 0; level < tree::kBlockLevels; ++level) {
      mask &= (mask >> (1 << level)) & kFirsts[level];
      boxes -= __builtin_popcountll(mask);
    }
    return boxes;
  }

 private:
  /// At the centre of box 8a + b a polynomial's linear part is coarse[a] + fine[b].
  struct Sums {
    alignas(64) double centre[L::kWidth], steps[tree::kBlockLevels][L::kWidth];
    alignas(64) double breaks[L::kWidth], meets[L::kWidth], spread[L::kWidth];
  };

  PAVIOR_INLINE Sums prepare(const Frame<L>& frame, const ShiftTables& tables, const L* group, const double* shares,
                             const double* left) const {
    using F = Frame<L>;
    const L* c = group + F::kCoefficients;
    const int linear = frame.degree > 0 ? tables.variables : 0;
    L spread =
        F::norm(group, 1 + linear, tables.sizes[frame.degree]) + F::rounding(abs(c[0]) + group[F::kVariation], 8);
    for (int v = 0; v < linear; ++v) spread = fma(abs(c[1 + v]), L(left[v]), spread);
    Sums sums;
    for (int level = 0; level < tree::kBlockLevels; ++level) {
      (linear == 0 || axes[level] == tree::kNoAxis ? L(0) : c[1 + axes[level]] * shares[level])
          .store(sums.steps[level]);
    }
    c[0].store(sums.centre);
    spread.store(sums.spread);
    (group[F::kBreaks] + spread).store(sums.breaks);
    (-(group[F::kMeets] + spread)).store(sums.meets);
    return sums;
  }

  static PAVIOR_INLINE void compare(const Sums& sums, int lane, std::uint64_t& breaks, std::uint64_t& meets) {
    alignas(64) static constexpr double kSigns[3][8] = {
        {-1, -1, -1, -1, 1, 1, 1, 1}, {-1, -1, 1, 1, -1, -1, 1, 1}, {-1, 1, -1, 1, -1, 1, -1, 1}};
    constexpr int kVectors = 8 / L::kWidth;
    alignas(64) double coarse[8];
    L fine[kVectors];
    for (int i = 0; i < kVectors; ++i) {
      L high = sums.centre[lane], low = 0;
      for (int level = 0; level < 3; ++level) {
        const L sign = L::load(kSigns[level] + i * L::kWidth);
        high = fma(sign, L(sums.steps[level][lane]), high);
        low = fma(sign, L(sums.steps[level + 3][lane]), low);
      }
      high.store(coarse + i * L::kWidth);
      fine[i] = low;
    }
    const L above = sums.breaks[lane], below = sums.meets[lane];
#pragma GCC unroll 8
    for (int a = 0; a < 8; ++a) {
      for (int i = 0; i < kVectors; ++i) {
        const L size = abs(fine[i] + coarse[a]);
        breaks |= static_cast<std::uint64_t>(bits(size > above)) << (8 * a + i * L::kWidth);
        meets |= static_cast<std::uint64_t>(bits(size <= below)) << (8 * a + i * L::kWidth);
      }
    }
  }

  static PAVIOR_INLINE void count(std::uint64_t* more_than, int counters, std::uint64_t boxes) {
    for (int n = counters - 1; n > 0; --n) more_than[n] |= more_than[n - 1] & boxes;
    more_than[0] |= boxes;
  }
};

}  // namespace pavior
