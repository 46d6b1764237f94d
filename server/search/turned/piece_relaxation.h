// Bounds linear functions over the vectors of a turned box that fit.
#pragma once

#include "server/search/bound/findings.h"
#include "server/search/criteria/linear_relaxation.h"

namespace pavior {

/// The sides of the box count as further measurements, of outputs that are linear in s.
class PieceRelaxation {
 public:
  /// `models` are those of the first observations, with polynomials as in `tables`. The box must outlive it.
  PieceRelaxation(const TurnedBox& region, const OwnedShiftTables& tables, std::span<const double> models,
                  std::span<const Observation> observations);
  PieceRelaxation(const PieceRelaxation&) = delete;
  PieceRelaxation& operator=(const PieceRelaxation&) = delete;

  /// The sides first, then the observations that are open.
  const ModelledBox& rows() const { return rows_; }

  /// The hull of the fitting vectors; empty if there are none.
  Box contracted_box();
  /// Sets each range to hold its axis at all fitting vectors. False if there are none.
  bool bound(Axes& axes);
  /// A vector that seems to fit, far out at an end; empty if it finds none.
  std::vector<double> propose(BoxEnd end);

 private:
  std::span<const double> linear_model(double constant, std::span<const double> slopes, double remainder);
  /// Reversed if there is no fitting vector.
  Bounds range_of(std::span<const double> model);

  const TurnedBox& region_;
  Box cube_;
  std::vector<Observation> observations_;
  std::vector<OpenObservation> open_;
  std::vector<double> models_, scratch_;
  ModelledBox rows_;
  std::optional<LinearRelaxation> relaxation_;
};

}  // namespace pavior
