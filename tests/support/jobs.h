// Jobs written in place, and what the layers make of them.
#pragma once

#include <fmt/format.h>

#include <filesystem>

#include "pavior/v1/pavior.pb.h"
#include "server/paving/census.h"
#include "server/search/search.h"

namespace pavior::test {

/// A folder that lasts as long as the test program.
const std::filesystem::path& scratch_folder();

/// `toml` without its [data] section, which is added if there is a table.
v1::Job job(const std::string& toml, const std::string& csv = "");

/// With its tables, which are in the scratch folder.
v1::Job whole_job(const std::string& toml);

/// The message of the `InputError` that `action` throws, with paths relative to the scratch folder.
std::string refusal(const std::function<void()>& action);

struct Solved {
  Problem problem;
  Outcome outcome;
  Census census;
  std::int64_t largest_batch = 0;

  double gap() const { return census.boundary.volume / (census.inner.volume + census.boundary.volume); }
  void for_each_box(const std::function<void(const Box&, bool inner)>& visit) const;

  struct Cover {
    int inner = 0, boundary = 0;
  };
  /// How many boxes hold each point of the searched parameters.
  std::vector<Cover> covers(const std::vector<std::vector<double>>& points) const;
};

Solved solved(const v1::Job& job, std::optional<Method> method = std::nullopt, const EngineOptions& options = {});

/// It stops after so many integrations. `adjust` may change the search's parts first.
Solved solved_up_to(
    const Problem& problem, std::int64_t most_integrations, int threads = 0,
    const std::function<void(SearchParts&)>& adjust = [](SearchParts&) {});

/// Likewise, with turned boxes from the first round on, on one thread.
Solved solved_with_early_turning(const Problem& problem, std::int64_t most_integrations);

/// The outer range holds [lo, hi], the inner one lies in it, and both are close to it.
void expect_range(const Solved& result, int axis, double lo, double hi);

constexpr Method kMethods[] = {Method::kPolynomial, Method::kBracket, Method::kTaylor};
std::string name_of(Method method);

}  // namespace pavior::test
