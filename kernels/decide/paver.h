// Set inversion inside one box, on its models alone: no further integration.
#pragma once

#include "kernels/decide/block.h"

namespace pavior {

/// Plain `double` arithmetic here only steers the search. Every verdict comes from `Frame` and `Block`.
template <Lanes L>
class Paver {
  using F = Frame<L>;

 public:
  PAVIOR_INLINE Paver(const PaveJob& job, double* scratch, TreeSink& sink, Tally& tally)
      : job_(job),
        tables_(*job.tables),
        sink_(sink),
        tally_(tally),
        rows_(F::kCoefficients + tables_.sizes[tables_.degree]) {
    const std::size_t padded = (static_cast<std::size_t>(job.count) + 8) / 8 * 8;
    frame_size_ = padded * rows_;
    spread_ = scratch;
    masks_ = reinterpret_cast<std::uint64_t*>(scratch + padded);
    frames_ = scratch + padded + frame_size_;
    for (int v = 0; v < tables_.variables; ++v) {
      halvings_[v] = job.halvings[v];
      spent_axes_ += halvings_[v] == 0 ? 1 : 0;
    }
  }

  /// False if the sink gave up.
  PAVIOR_KERNEL bool run() {
    F root{frames_, rows_, job_.count, tables_.degree, job_.spare};
    root.load(job_);
    descend(root, 0, 1, nullptr, 0);
    return !abandoned_;
  }

 private:
  /// A top degree is folded once it adds this share to a smallest box's variation.
  static constexpr double kFoldShare = 1.0 / 64;
  static constexpr int kMixed = -1;

  /// Returns the leaf's token if the subtree is one leaf. `inherited` are scores for `scored` observations.
  PAVIOR_KERNEL int descend(F& frame, int level, double volume, const double* inherited, int scored) {
    // Halves that merge again take no room, so the sink is also asked from time to time.
    if (sink_.capacity - sink_.size < 2 * tree::kBlockBytes || ++visits_ == 0)
      abandoned_ = abandoned_ || !sink_.grow(&sink_, &tally_);
    if (abandoned_) return kMixed;
    frame.settle(tables_);
    if (frame.spare < 0) return leaf(tree::kOutside, volume);
    if (frame.count + job_.unknown <= frame.spare) return leaf(tree::kInner, volume);
    if (!job_.fine && level >= job_.cuts) {
      if (frame.count <= frame.spare && job_.unknown > frame.spare) return unreached_leaf(volume);
      if (is_blurred(frame)) return blurred_leaf(frame, volume);
    }

    double scores[kMostSearched];
    const int left = job_.levels - level;
    if (left > tree::kBlockLevels) frame.fold(tables_, kFoldShare * power_of_half(left / tables_.variables));
    if (inherited != nullptr && frame.degree <= 2 && 2 * frame.count > scored) {
      for (int v = 0; v < tables_.variables; ++v) scores[v] = inherited[v];
    } else {
      score(frame, scores);
      scored = frame.count;
    }
    if (left <= tree::kBlockLevels) return block(frame, scores, left, volume);

    const int axis = level < job_.cuts ? job_.cut_axes[level] : best(scores, halvings_);
    sink_.bytes[sink_.size++] = tree::kHalve + axis;
    spent_axes_ += --halvings_[axis] == 0 ? 1 : 0;
    scores[axis] *= 0.5;
    const double* hint = left <= 2 * tree::kBlockLevels ? scores : nullptr;  // small boxes are nearly linear
    F child{frame.data + frame_size_, rows_, 0, 0, 0};
    child.halve(frame, tables_, axis, -1);
    const int lower = descend(child, level + 1, volume / 2, hint, scored);
    child.halve(frame, tables_, axis, 1);
    const int upper = descend(child, level + 1, volume / 2, hint, scored);
    spent_axes_ -= halvings_[axis]++ == 0 ? 1 : 0;
    if (lower != upper || lower == kMixed || (lower == tree::kBoundary && job_.fine)) return kMixed;
    sink_.size -= 2;
    sink_.bytes[sink_.size - 1] = lower;
    tally_.inner_boxes -= lower == tree::kInner ? 1 : 0;
    tally_.boundary_boxes -= lower == tree::kBoundary ? 1 : 0;
    return lower;
  }

  static PAVIOR_INLINE double power_of_half(int n) { return 1.0 / static_cast<double>(1ULL << (n < 62 ? n : 62)); }

  PAVIOR_INLINE int leaf(std::uint8_t kind, double volume) {
    sink_.bytes[sink_.size++] = kind;
    if (kind == tree::kOutside) return kind;
    (kind == tree::kInner ? tally_.inner : tally_.boundary) += volume;
    ++(kind == tree::kInner ? tally_.inner_boxes : tally_.boundary_boxes);
    return kind;
  }

  /// Whether every remainder outweighs what splitting could remove.
  PAVIOR_INLINE bool is_blurred(const F& frame) const {
    for (int g = 0; g < frame.groups(); ++g) {
      const L* group = frame.group(g);
      L removable = group[F::kVariation], lasting = group[F::kBreaks] + group[F::kMeets];
      if (spent_axes_ > 0) {
        L free = 0;
        for (int v = 0; v < tables_.variables; ++v) free += halvings_[v] > 0 ? slope(frame, g, v) : L(0);
        lasting += max(removable - free, L(0));
        removable = min(removable, free);
      }
      if ((bits(removable * 8 > lasting) & frame.lanes_in_use(g)) != 0) return false;
    }
    return true;
  }

  /// Only observations without a model keep this box from a verdict, and they need a new integration.
  PAVIOR_INLINE int unreached_leaf(double volume) {
    tally_.remainders += volume;
    return leaf(tree::kBoundary, volume);
  }

  /// The largest shares of a boundary layer's thickness that observations' remainders account for.
  struct Blame {
    double remainders = 0, irreducible = 0;
  };

  PAVIOR_INLINE void blame(const F& frame, int j, double spread, double weight, Blame& most) const {
    const auto index = static_cast<std::ptrdiff_t>(frame.at(F::kOpenIndex, j));
    const double remainder = job_.models[(index + 1) * (tables_.sizes[tables_.degree] + 1) - 1];
    const double irreducible = job_.open[index].irreducible, scale = weight / (remainder + spread + kTiny);
    const double remainders = (remainder - irreducible) * scale;
    most = {remainders > most.remainders ? remainders : most.remainders,
            irreducible * scale > most.irreducible ? irreducible * scale : most.irreducible};
  }

  PAVIOR_INLINE int blurred_leaf(const F& frame, double volume) {
    Blame most;
    for (int j = 0; j < frame.count; ++j) blame(frame, j, 0, volume, most);
    tally_.remainders += most.remainders;
    tally_.irreducible += most.irreducible;
    return leaf(tree::kBoundary, volume);
  }

  PAVIOR_INLINE L slope(const F& frame, int g, int v) const {
    const int* first = tables_.first_step + v * (tables_.degree + 1) + frame.degree;
    const L* coefficients = frame.group(g) + F::kCoefficients;
    L sum = 0;
    for (int i = first[0]; i < first[1]; ++i) sum += abs(coefficients[tables_.steps[i].from]);
    return sum;
  }

  /// Each observation votes with the shares of its variation that the variables account for.
  PAVIOR_INLINE void score(const F& frame, double* scores) const {
    for (int v = 0; v < tables_.variables; ++v) scores[v] = 0x1p-40 * power_of_half(job_.halvings[v] - halvings_[v]);
    for (int g = 0; g < frame.groups(); ++g) {
      const L* group = frame.group(g);
      const L weight = L(1) / fma(abs(group[F::kBreaks] + group[F::kMeets]), L(0.5), group[F::kVariation] + kTiny);
      const int lanes = __builtin_popcount(frame.lanes_in_use(g));
      for (int v = 0; v < tables_.variables; ++v) {
        alignas(64) double votes[L::kWidth];
        (slope(frame, g, v) * weight).store(votes);
        for (int lane = 0; lane < lanes; ++lane) scores[v] += votes[lane];
      }
    }
  }

  PAVIOR_INLINE int best(const double* scores, const int* halvings) const {
    int axis = -1;
    for (int v = 0; v < tables_.variables; ++v) {
      if (halvings[v] > 0 && (axis < 0 || scores[v] > scores[axis])) axis = v;
    }
    return axis;
  }

  PAVIOR_INLINE int block(const F& frame, double* scores, int levels, double volume) {
    Block<L> block;
    for (int level = 0; level < tree::kBlockLevels; ++level) {
      block.axes[level] = level < levels ? best(scores, halvings_) : tree::kNoAxis;
      if (level >= levels) continue;
      scores[block.axes[level]] *= 0.5;
      --halvings_[block.axes[level]];
    }
    for (int level = 0; level < levels; ++level) ++halvings_[block.axes[level]];
    block.decide(frame, tables_, job_.unknown, masks_, spread_);

    Blame most;
    for (int j = 0; j < frame.count; ++j) {
      blame(frame, j, spread_[j], __builtin_popcountll(masks_[j] & block.boundary) * volume / 64, most);
    }
    tally_.remainders += most.remainders;
    tally_.irreducible += most.irreducible;
    if ((block.inner | block.boundary) == 0) return leaf(tree::kOutside, volume);
    if (~block.inner == 0) return leaf(tree::kInner, volume);
    if (~block.boundary == 0 && !job_.fine) return leaf(tree::kBoundary, volume);
    write(block, levels, volume);
    return kMixed;
  }

  PAVIOR_INLINE void write(const Block<L>& block, int levels, double volume) {
    std::uint8_t* to = sink_.bytes + sink_.size;
    sink_.size += tree::kBlockBytes;
    to[0] = job_.fine ? tree::kFineBlock : tree::kBlock;
    __builtin_memcpy(to + 1, block.axes, tree::kBlockLevels);
    __builtin_memcpy(to + 1 + tree::kBlockLevels, &block.inner, 8);
    __builtin_memcpy(to + 9 + tree::kBlockLevels, &block.boundary, 8);
    const int undecided = __builtin_popcountll(block.boundary);
    tally_.inner += __builtin_popcountll(block.inner) * volume / 64;
    tally_.boundary += undecided * volume / 64;
    tally_.inner_boxes += Block<L>::merged_boxes(block.inner);
    tally_.boundary_boxes +=
        job_.fine ? undecided >> (tree::kBlockLevels - levels) : Block<L>::merged_boxes(block.boundary);
  }

  const PaveJob& job_;
  const ShiftTables& tables_;
  TreeSink& sink_;
  Tally& tally_;
  int rows_;
  std::size_t frame_size_;
  double *spread_, *frames_;
  std::uint64_t* masks_;
  int halvings_[kMostSearched]{};
  int spent_axes_ = 0;  ///< those that may not be halved again
  std::uint16_t visits_ = 0;
  bool abandoned_ = false;
};

}  // namespace pavior
