// A request for a table of a model's values over time, checked and compiled.
#pragma once

#include <string>

#include "kernels/tape/tape.h"
#include "server/model/expression/decimal.h"

namespace pavior {

namespace v1 {
class EncloseRequest;
class SimulateRequest;
class Times;
}  // namespace v1

/// Each time observes every column, with no bound. A simulation may have further outputs before them.
struct Tabulation {
  System system;
  std::vector<std::string> columns, times;
};

/// These throw `InputError`.
Tabulation make_simulation(const v1::SimulateRequest& request);
Tabulation make_enclosure(const v1::EncloseRequest& request);

/// The times of a table that may have `most` rows after its first.
std::vector<Rational> grid_of(const v1::Times& times, const Rational& t0, std::size_t most);

}  // namespace pavior
