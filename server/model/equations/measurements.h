// The ranges that measurements allow.
#pragma once

#include <optional>
#include <vector>

#include "server/model/expression/decimal.h"

namespace pavior {

namespace v1 {
class Series;
}

struct Reading {
  Rational time;
  Bounds outer, inner;  ///< as in `Observation`
  int line;
  Bounds bound = {};                   ///< encloses its error bound
  std::optional<Rational> exact = {};  ///< the value, if its error bound is zero
};

/// In the series's order, with its error bounds multiplied by `factor`. Throws `InputError`.
std::vector<Reading> read_series(const v1::Series& series, const Rational& factor, bool needs_bound);

}  // namespace pavior
