// For cells that are too wide for the other methods.
#pragma once

#include <array>

#include "server/search/bound/bounder.h"

namespace pavior {

/// Sieves both halves of a cell along each side. That contracts the cell, and shows which cut would tell most.
class SieveTrials final : public Bounder {
 public:
  std::string_view name() const override { return "sieve"; }
  void bound(Inquiry& inquiry) override;
  /// Sets the respite of the cells that are still too wide.
  void review(Inquiry& inquiry) override;
  void transfer(Archive& archive) override;

 private:
  static constexpr int kParts = 8;

  int worthwhile_parts() const;
  /// The chosen cells are run to the end, and those `in_part` through so many parts of the observations.
  void sieve(Inquiry& inquiry, std::vector<int> chosen, std::span<const int> in_part, int parts);

  /// Of the recent runs to the end, how many ruled their box out in each part of the observations.
  std::array<double, kParts> misfits_{};
  int turn_ = 0;
  double success_ = 1;  ///< how often, of late, the other methods got through a cell that descends from a sieved one
  std::vector<int> retried_;  ///< such cells of this batch
};

}  // namespace pavior
