// Which seeds a random test runs.
#pragma once

#include <cstdlib>
#include <utility>

namespace pavior::test {

/// The first and the count: those of the variable PAVIOR_SEEDS=first,count, or else a quick set.
inline std::pair<long, long> seeds(long quick) {
  const char* given = std::getenv("PAVIOR_SEEDS");
  char* comma = nullptr;
  const long first = given == nullptr ? 0 : std::strtol(given, &comma, 10);
  return {first, given == nullptr ? quick : std::strtol(comma + 1, nullptr, 10)};
}

}  // namespace pavior::test
