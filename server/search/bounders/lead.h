// The method that every cell gets.
#pragma once

#include "server/search/bound/bounder.h"

namespace pavior {

/// Integrates with `Experience::lead`, and adapts its order in time.
class Lead final : public Bounder {
 public:
  explicit Lead(const System& system);

  std::string_view name() const override { return "leading method"; }
  void bound(Inquiry& inquiry) override;
  void review(Inquiry& inquiry) override;

 private:
  int highest_order_;
  std::vector<Report> reports_;
};

}  // namespace pavior
