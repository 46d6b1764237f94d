// An input that changes at known times.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "server/model/expression/decimal.h"

namespace pavior {

struct Schedule {
  int input;
  std::vector<Rational> times;  ///< rising
  std::vector<Bounds> values;   ///< before the first time, and after each
  bool early = true;            ///< at one of the times, the value after it holds already
  bool jumps = true;            ///< what is computed from it does
  /// Empty, or as `values`: those that are known exactly.
  std::vector<std::optional<Rational>> exact = {};
  /// Empty, or the value at each time, in place of `early`.
  std::vector<Bounds> at = {};

  // Places in `values`.
  std::size_t index_before(const Rational& time) const { return std::ranges::lower_bound(times, time) - times.begin(); }
  std::size_t index_after(const Rational& time) const { return std::ranges::upper_bound(times, time) - times.begin(); }
  std::size_t index_at(const Rational& time) const { return early ? index_after(time) : index_before(time); }

  Bounds value_at(const Rational& time) const {
    const std::size_t i = index_before(time);
    return !at.empty() && i < times.size() && times[i] == time ? at[i] : values[index_at(time)];
  }

  /// The same from that time on, and with its value there before it.
  Schedule from(const Rational& time) const {
    Schedule rest = *this;
    const auto passed = static_cast<std::ptrdiff_t>(index_at(time));
    const auto drop = [&](auto& list) { list.erase(list.begin(), list.begin() + std::min(passed, std::ssize(list))); };
    drop(rest.times);
    drop(rest.values);
    drop(rest.exact);
    drop(rest.at);
    return rest;
  }

  /// Holds every value that it takes.
  Bounds range() const {
    Bounds all = values[0];
    for (const std::vector<Bounds>* list : {&values, &at}) {
      for (const Bounds value : *list) all = {std::min(all.lo, value.lo), std::max(all.hi, value.hi)};
    }
    return all;
  }
};

}  // namespace pavior
