// Finds vectors that fit.
#pragma once

#include "server/search/criteria/criterion.h"

namespace pavior {

/// Where a goal would like to know of a fit.
struct Wish {
  std::vector<BoxEnd> ends;
  double margin = 0;  ///< the share of the allowed error that such a fit may leave unused
};

class PointFinder {
 public:
  virtual ~PointFinder() = default;

  virtual std::string_view name() const = 0;
  /// Adds small boxes of an open cell that are proved inner. Runs on any thread.
  virtual void find(Relaxation& relaxation, const Wish& wish, std::vector<Box>& witnesses) const = 0;
};

/// Asks the relaxation, at each end.
class EndFinder final : public PointFinder {
 public:
  std::string_view name() const override { return "fits by relaxation"; }

  void find(Relaxation& relaxation, const Wish& wish, std::vector<Box>& witnesses) const override {
    for (const BoxEnd end : wish.ends) {
      if (auto witness = relaxation.witness(end, wish.margin)) witnesses.push_back(std::move(*witness));
    }
  }
};

}  // namespace pavior
