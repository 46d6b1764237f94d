// Finds vectors that fit.
#pragma once

#include "server/search/criteria/criterion.h"
#include "server/search/ledger.h"

namespace pavior {

class Archive;
class Goal;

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
  virtual void find(Relaxation& /*relaxation*/, const Wish& /*wish*/, std::vector<Box>& /*witnesses*/) const {}
  /// Before each round it may offer the goal such boxes from anywhere. The bounders have so far cost `search_cost`.
  virtual void between_rounds(Goal& /*goal*/, double /*search_cost*/, Account& /*account*/) {}
  /// What it carries from round to round.
  virtual void transfer(Archive& /*archive*/) {}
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
