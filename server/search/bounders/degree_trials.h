// Chooses the degree of the leading method's polynomials by what it costs and gains.
#pragma once

#include "server/search/bound/bounder.h"

namespace pavior {

/// Now and then it integrates a few open cells at the usual degree and at the next, and compares their remainders.
class DegreeTrials final : public Bounder {
 public:
  explicit DegreeTrials(int usual) : usual_(usual) {}

  std::string_view name() const override { return "trials of the degree"; }
  void review(Inquiry& inquiry) override;
  void transfer(Archive& archive) override;

 private:
  int usual_;
  double spent_ = 0, cells_ = 0;
  /// Fading sums over the sampled cells: their number, the halvings of their remainders, and the further operations.
  double samples_ = 0, halvings_ = 0, extra_cost_ = 0;
};

}  // namespace pavior
