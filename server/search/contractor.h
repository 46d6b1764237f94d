// Shrinks a cell around its feasible vectors, and finds such vectors, from weighted sums of its models.
#pragma once

#include <optional>

#include "server/search/cell.h"
#include "server/search/linear_program.h"

namespace pavior {

/// One of the 2d ends of a box.
struct BoxEnd {
  int axis;
  double direction;

  static BoxEnd number(int index) { return {index / 2, index % 2 == 0 ? -1.0 : 1.0}; }
  /// How far out a box reaches at this end.
  double of(const Box& box) const { return direction > 0 ? box[axis].hi : -box[axis].lo; }
};

class Contractor {
 public:
  Contractor(const Cell& cell, const System& system);

  /// A proved bound on how far out a feasible vector of the cell lies; minus infinity if there is none.
  double extent(BoxEnd end);

  /// Likewise, of direction times an output with this model.
  double extent(std::span<const double> model, double direction);

  /// A small box proved inner, as far out as it can find. It keeps `margin` of each error bound in hand.
  std::optional<Box> witness(BoxEnd end, double margin);

  /// Whether splitting could only remove a small part of what keeps the cell undecided.
  bool is_at_floor() const;

 private:
  struct Row {
    Bounds allowed;  ///< less the constant term
    Bounds curved;   ///< the range of the terms above degree 1
    double remainder, variation;
  };

  /// `solve` runs the linear program, and `prove` gives the bound that follows from its weights.
  template <class Solve, class Prove>
  double extent_by(Solve solve, Prove prove);
  Bounds relaxed(int j) const;
  void evaluate(std::span<const double> s);
  std::optional<Box> prove(std::span<const double> s, double margin) const;

  ModelledBox cell_;
  int spare_, unknown_, dimension_;
  bool linear_;
  std::vector<Row> rows_;
  LinearProgram program_;
  std::vector<double> linear_part_, curved_part_, monomials_;
};

}  // namespace pavior
