#include "tests/oracle/jobs/design/grammar.h"

#include <fmt/format.h>

namespace pavior::oracle {

void Grammar::offer(char letter, const Texts& more) {
  alternatives_[letter].insert(alternatives_[letter].end(), more.begin(), more.end());
}

std::string Grammar::grow(std::string pattern) {
  for (std::size_t at = 0; (at = pattern.find('$', at)) != std::string::npos;)
    pattern.replace(at, 2, alternative(pattern[at + 1]));
  return pattern;
}

/// Each parameter, constant and input is used once before any is used again.
std::string Grammar::alternative(char letter) {
  if (letter == 'n') return fmt::format("{}", number(0.2, 2));
  if (letter == 'T') return fmt::format("({})", time_of(tick()));
  const Texts& all = alternatives_[letter];
  if (all.empty()) return "$n";
  const std::size_t used = uses_[letter]++;
  const bool in_turn = std::string_view("pcu").find(letter) != std::string_view::npos && used < all.size();
  return in_turn ? all[used] : dice_.among(all);
}

double Grammar::number(double lo, double hi) { return with_digits(lo * std::pow(hi / lo, dice_.share()), 2); }

int Grammar::tick() {
  if (dice_.chance(0.3)) return dice_.among(study_.landmarks);
  return study_.landmarks.emplace_back(dice_.between(study_.start, study_.end));
}

std::string Grammar::define(const std::string& prefix, const std::string& expression) {
  std::string name = fmt::format("{}{}", prefix, study_.definitions.size());
  study_.definitions.push_back({name, expression});
  study_.equations.push_back(fmt::format("{} = {}", name, expression));
  return name;
}

}  // namespace pavior::oracle
