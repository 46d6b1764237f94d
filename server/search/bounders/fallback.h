// A further method for the cells that have failed, for as long as it pays.
#pragma once

#include "server/search/bound/bounder.h"

namespace pavior {

class Fallback final : public Bounder {
 public:
  Fallback(std::string_view name, const Settings& settings) : name_(name), settings_(settings) {}

  std::string_view name() const override { return name_; }
  void bound(Inquiry& inquiry) override;
  void transfer(Archive& archive) override;

 private:
  std::string_view name_;
  Settings settings_;
  double spent_ = 0, decided_ = 0;
};

}  // namespace pavior
