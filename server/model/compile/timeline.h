// Lays out the times at which a system stops.
#pragma once

#include "server/model/compile/compile.h"

namespace pavior {

/// Adds a system's observations in order of time, with a stop at each of their times, and wherever a schedule changes.
class Timeline {
 public:
  Timeline(Compiled& compiled, Rational t0);

  void observe(const Rational& time, const Observation& observation);

 private:
  void stop_at(const Rational& time);
  /// The row of the system's schedule that holds just before a time, or at it.
  int row(const Rational& time, bool at_it);

  System& system_;
  const std::vector<Schedule>& schedules_;
  Rational now_;
  std::vector<Rational> changes_;  ///< after t0
  std::size_t next_ = 0;
  int rows_ = 0;
  std::vector<std::size_t> places_;  ///< in each schedule, of the last row
};

}  // namespace pavior
