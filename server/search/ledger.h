// What each part of a search has cost and achieved.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <list>
#include <string>
#include <vector>

namespace pavior {

struct PartStatistics {
  std::string part;
  std::int64_t calls;  ///< boxes, or vectors
  double cost;         ///< counted operations
  std::int64_t yield;  ///< boxes that it decided or shrank, or vectors that it found
};

/// Any thread may add to it. Whole numbers make the sums independent of their order.
class Account {
 public:
  explicit Account(std::string_view part) : part_(part) {}

  const std::string& part() const { return part_; }
  void add(std::int64_t calls, double cost, std::int64_t yield) {
    calls_ += calls;
    cost_ += static_cast<std::int64_t>(cost);
    yield_ += yield;
  }
  PartStatistics read() const { return {part_, calls_, static_cast<double>(cost_), yield_}; }

 private:
  std::string part_;
  std::atomic<std::int64_t> calls_ = 0, cost_ = 0, yield_ = 0;
};

class Ledger {
 public:
  Account& account(std::string_view part) {
    const auto known = std::ranges::find(accounts_, part, &Account::part);
    return known != accounts_.end() ? *known : accounts_.emplace_back(part);
  }

  /// Of the parts that were called.
  std::vector<PartStatistics> read() const {
    std::vector<PartStatistics> all;
    for (const Account& account : accounts_) {
      if (account.read().calls > 0) all.push_back(account.read());
    }
    return all;
  }

 private:
  std::list<Account> accounts_;
};

}  // namespace pavior
