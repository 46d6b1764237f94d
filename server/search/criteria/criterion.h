// What it means for a vector to fit.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "kernels/cpu/cpu.h"
#include "server/search/cell.h"

namespace pavior {

class CellFindings;

/// What a criterion proves about the parts of one open cell, from the models that the cell holds.
class Relaxation {
 public:
  virtual ~Relaxation() = default;

  /// A proved bound on how far out a fitting vector of the cell lies; minus infinity if there is none.
  virtual double extent(BoxEnd end) = 0;
  /// Likewise, of direction times an output with this model.
  virtual double extent(std::span<const double> model, double direction) = 0;
  /// A small box proved inner, as far out as it can find. It keeps the share `margin` of the allowed error in hand.
  virtual std::optional<Box> witness(BoxEnd end, double margin) = 0;
  /// Likewise, with direction times an output with this model as high as it can find.
  virtual std::optional<Box> witness(std::span<const double> /*model*/, double /*direction*/, double /*margin*/) {
    return std::nullopt;
  }
  /// Whether splitting could only remove a small part of what keeps the cell undecided.
  virtual bool is_irreducible() const = 0;
  /// Operations so far, roughly.
  virtual double cost() const = 0;
};

enum class Decision : std::uint8_t {
  kOpen,
  kFailed,  ///< open, and too few observations were reached to prove any part inner
  kInner,
  kOutside
};

/// Says how to halve a cell into the boxes of its paving.
struct PavingRequest {
  int levels;
  std::span<const int> halvings;  ///< allowed for each side
  std::span<const int> cuts;      ///< the first axes
  bool fine;                      ///< see `PaveJob`
  std::function<bool(const Tally&)> go_on;
};

class Criterion {
 public:
  virtual ~Criterion() = default;

  /// What the kernels integrate. A fitting vector breaks at most `outliers` of its observations' outer ranges.
  virtual const System& system() const = 0;
  /// Of a whole box. Runs on any thread, like `relax` and `pave`.
  virtual Decision decide(const CellFindings& findings) const = 0;
  /// `interrupt` is raised when the search is to end.
  virtual std::unique_ptr<Relaxation> relax(const Cell& cell, const int* interrupt) const = 0;
  /// Decides the sub-boxes of an open cell. False if `go_on` was.
  virtual bool pave(const Cell& cell, const PavingRequest& request, const Cpu& cpu, Paved& paved) const = 0;
  /// Whether a box with a volume could fit at all.
  virtual bool inner_is_possible() const = 0;
};

}  // namespace pavior
