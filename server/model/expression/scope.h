// The names of a job, and the meaning of a formula that uses them.
#pragma once

#include <set>

#include "server/model/expression/graph.h"
#include "server/model/expression/statements.h"

namespace pavior {

/// Its functions throw `InputError`. A copy that is made before `resolve` can give the same names other values.
class Scope {
 public:
  explicit Scope(Graph& graph) : graph_(graph) {}

  Expr pi = -1;  ///< the input that stands for it
  /// The value of `steady(formula)`. Without it, the states are those of the steady state already.
  std::function<Expr(const Formula&)> at_steady_state;

  /// `role` completes "is already ...".
  void declare(const Name& name, std::string_view role, Expr value);
  void define(const Name& name, std::string_view role, Formula formula);
  /// A value that is computed from these formulas.
  void define(const Name& name, std::string_view role, std::span<const Formula* const> formulas,
              std::function<Expr(Scope&)> compute);
  void define(FunctionDefinition function);
  /// What `name'` stands for.
  void declare_derivative(const std::string& name, Expr value) { derivatives_[name] = value; }
  void forget(const std::string& name);

  /// Evaluates every definition. They may come in any order, but not in a circle.
  void resolve();

  Graph& graph() const { return graph_; }
  /// Empty for an unknown name.
  std::string_view role_of(std::string_view name) const;
  /// Those that the formula uses, directly or through definitions.
  std::set<std::string_view> names_behind(const Formula& formula) const;
  Expr evaluate(const Formula& formula);

 private:
  struct Entry {
    Place place;
    std::string_view role;
    Expr value = -1;
    std::vector<Name> uses = {};
    std::function<Expr(Scope&)> compute = {};
    std::optional<FunctionDefinition> function = {};
    enum class Progress : std::uint8_t { kWaiting, kStarted, kDone } progress = Progress::kWaiting;
  };
  using Entries = std::map<std::string, Entry, std::less<>>;
  using Arguments = std::map<std::string_view, Expr>;
  using Visitor = std::function<void(const Item&, Expr)>;

  void add(const Name& name, Entry&& entry);
  void resolve(Entries::iterator root);
  Expr evaluate(const Formula& formula, const Arguments& arguments, const Visitor& visit);
  Expr operate(const Formula& formula, const Item& item, std::span<const Expr> operands, const Arguments& arguments);
  Expr look_up(const Formula& formula, const Item& item, const Arguments& arguments);
  Expr call(const Formula& formula, const Item& item, std::span<const Expr> operands);
  Expr expand(const FunctionDefinition& function, std::span<const Expr> operands);
  Expr steady(const Formula& formula, const Item& item, std::span<const Expr> operands);

  Graph& graph_;
  Entries entries_;
  std::map<std::string, Expr, std::less<>> derivatives_;
  std::vector<std::string> in_order_;
  std::map<std::pair<std::string, std::vector<Expr>>, Expr> expansions_;
  int depth_ = 0;  ///< of calls of the job's functions
};

}  // namespace pavior
