// Bounds the vectors of a cell that meet the error bounds, and finds such vectors, from weighted sums of its models.
#pragma once

#include "server/search/contract/linear_program.h"
#include "server/search/criteria/criterion.h"

namespace pavior {

class LinearRelaxation final : public Relaxation {
 public:
  /// Once `interrupt` is raised, its bounds may be infinite.
  LinearRelaxation(const Cell& cell, const System& system, const int* interrupt = nullptr)
      : LinearRelaxation(cell.modelled(system), cell.evidence.spare, cell.evidence.unknown, interrupt) {}
  /// `spare` and `unknown` are as in `Evidence`.
  LinearRelaxation(const ModelledBox& cell, int spare, int unknown, const int* interrupt = nullptr);

  double extent(BoxEnd end) override;
  double extent(std::span<const double> model, double direction) override;
  std::optional<Box> witness(BoxEnd end, double margin) override;
  std::optional<Box> witness(std::span<const double> model, double direction, double margin) override;
  bool is_irreducible() const override;
  double cost() const override { return program_.cost(); }

 private:
  struct Row {
    Bounds allowed;  ///< less the constant term
    Bounds curved;   ///< the range of the terms above degree 1
    double remainder, variation;
  };

  /// `solve` runs the linear program, and `prove` gives the bound that follows from its weights.
  template <class Solve, class Prove>
  double extent_by(Solve solve, Prove prove);
  template <class Solve>
  std::optional<Box> witness_by(Solve solve, double margin);
  Bounds relaxed(int j) const;
  void evaluate(std::span<const double> s);
  std::optional<Box> prove(std::span<const double> s, double margin) const;

  ModelledBox cell_;
  const int* interrupt_;
  int spare_, unknown_, dimension_;
  bool linear_;
  std::vector<Row> rows_;
  LinearProgram program_;
  std::vector<double> linear_part_, curved_part_, monomials_;
};

}  // namespace pavior
