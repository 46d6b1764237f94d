// Formulas as trees. All imported mathematics passes through them, so imported text never becomes a job's syntax.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>

#include "client/import/numbers.h"
#include "common/input_error.h"

namespace pavior::importer {

struct Term;
using Math = std::shared_ptr<const Term>;

struct Term {
  enum class Kind { kNumber, kName, kTime, kOperation };

  Kind kind;
  std::string text;  ///< an identifier, or an operation as a job spells it; "-" has one operand
  Exact value;
  std::vector<Math> operands;
  std::size_t size = 1;  ///< of the tree, written out
  int depth = 1;

  bool is(std::string_view operation) const { return kind == Kind::kOperation && text == operation; }
  bool is_name() const { return kind == Kind::kName; }
  bool is_time() const { return kind == Kind::kTime; }
  bool is_number() const { return kind == Kind::kNumber; }
  bool equals(int whole) const { return is_number() && value == whole; }
  bool is_comparison() const;
  bool is_condition() const { return is_comparison() || is("and") || is("or") || is("xor") || is("not"); }
};

Math number(const Exact& value);
Math symbol(const std::string& id);
Math time_symbol();

/// Sums, products and logic take any number of operands. A number where a condition belongs is true unless it is zero.
/// Throws an `InputError` without a place if the tree grows too large; so does everything that builds trees.
Math operation(const std::string& text, std::vector<Math> operands);

Math difference(const Math& a, const Math& b);
Math logarithm(const Math& x, const Math& base);
/// From the order of SBML and PEtab: value, condition, ..., value otherwise.
Math piecewise_of(std::vector<Math> pieces);

bool same(const Math& a, const Math& b);
void visit(const Math& math, const std::function<void(const Term&)>& each);

/// Replaces each subtree for which `replacement` is not null. What does not change keeps its address.
Math replaced(const Math& math, const std::function<Math(const Math&)>& replacement);

struct Linear {
  Math slope, offset;
};

/// `math` as slope*unknown + offset, where neither holds the unknown; nothing if it has not that form.
std::optional<Linear> as_linear(const Math& math, const Math& unknown);

/// Bounds the depth of recursion, through terms and definitions together.
class Nesting {
 public:
  Nesting();
  ~Nesting();
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;
};

/// Works out something once for each name, and refuses circles.
template <class Result>
class PerName {
 public:
  Result operator()(const std::string& id, const std::function<Result()>& compute) {
    if (const auto found = known_.find(id); found != known_.end()) return found->second;
    if (!begun_.insert(id).second) throw InputError({}, in_quotes(id) + " is defined by itself, in a circle");
    Result result = compute();
    return known_[id] = std::move(result);
  }

 private:
  std::map<std::string, Result> known_;
  std::set<std::string> begun_;
};

/// Gives an error that has no place the place and the description of the thing at work.
template <class Work>
auto within(const Place& place, const std::string& thing, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    if (!error.place.file.empty()) throw;
    throw InputError(place, thing + ": " + error.cause);
  }
}

/// In the job language, with the job's name for each identifier.
std::string formula_text(const Math& math, const std::map<std::string, std::string>& names);

}  // namespace pavior::importer
