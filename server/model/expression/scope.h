// The names of a job, and the meaning of a formula that uses them.
#pragma once

#include "server/model/expression/graph.h"
#include "server/model/expression/syntax.h"

namespace pavior {

class Scope {
 public:
  /// `pi` is the input that stands for it.
  Scope(Graph& graph, Expr pi) : graph_(graph), pi_(pi) {}

  /// `role` completes "is already ...".
  void declare(const std::string& name, const Place& place, std::string_view role, Expr value);
  void define(const std::string& name, const Place& place, std::string_view role, Formula formula);

  /// What `name'` stands for.
  void declare_derivative(const std::string& name, Expr value) { derivatives_[name] = value; }

  /// Evaluates every definition. They may come in any order, but not in a circle.
  void resolve();

  Expr evaluate(const Formula& formula);

 private:
  struct Entry {
    Place place;
    std::string_view role;
    Expr value = -1;
    Formula formula = {};
    bool in_progress = false;
  };
  using Entries = std::map<std::string, Entry, std::less<>>;

  void add(const std::string& name, Entry&& entry);
  void resolve(Entries::iterator root);
  Expr look_up(const Formula& formula, const Item& item);
  Expr call(const Formula& formula, const Item& item, std::span<const Expr> arguments);
  Expr choose(std::string_view name, std::span<const Expr> arguments);
  Expr operate(const Formula& formula, const Item& item, std::span<const Expr> operands);

  Graph& graph_;
  Expr pi_;
  Entries entries_;
  std::map<std::string, Expr, std::less<>> derivatives_;
  std::vector<Entries::iterator> in_order_;
};

}  // namespace pavior
