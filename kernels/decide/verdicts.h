// Proofs from the models of one box, for the search's own use.
#pragma once

#include <span>
#include <vector>

#include "kernels/decide/shift_tables.h"

namespace pavior {

enum class Verdict : std::uint8_t { kOpen, kMet, kBroken, kUnknown };

/// Encloses a model's values over its whole box.
Bounds model_range(std::span<const double> model);

/// The verdict of each model, over its whole box, on the observation of the same index.
void judge(std::span<const double> models, int size, std::span<const Observation> observations,
           std::span<Verdict> verdicts);

/// A box, and models of some observations over it.
struct ModelledBox {
  std::span<const Bounds> box;
  const OwnedShiftTables* tables;
  std::span<const Observation> observations;
  std::span<const OpenObservation> open;
  std::span<const double> models;

  std::span<const double> model(std::size_t j) const {
    return models.subspan(j * (tables->size() + 1), tables->size() + 1);
  }
};

/// A multiplier of open observation j: positive on its upper bound, negative on its lower one.
struct Weight {
  int j;
  double value;
};

/// An upper bound on direction p_axis, for direction +1 or -1, over the vectors of the box that meet the weighted
/// observations; minus infinity if there are none. Any weights give a true bound.
double extent(const ModelledBox& cell, int axis, double direction, std::span<const Weight> weights);

/// The same for direction times the output that `model` describes.
double output_extent(const ModelledBox& cell, std::span<const double> model, double direction,
                     std::span<const Weight> weights);

/// An upper bound on direction p, for an input p of a box with this side, where direction s is at most `reach`.
double input_reach(Bounds side, double direction, double reach);
/// Holds the s of each input that lies both in the box's side and in `part`.
Bounds share_of(Bounds side, Bounds part);

/// Encloses each open observation over `part`, which lies in the box.
std::vector<Bounds> ranges_on_part(const ModelledBox& cell, std::span<const Bounds> part);

/// How many of the open observations are not proved to be met on all of `part`, which lies in the box.
int count_unmet(const ModelledBox& cell, std::span<const Bounds> part);

struct SharpRange {
  Bounds outer;     ///< encloses a model's values over its whole box
  Bounds attained;  ///< an estimate of how far they surely reach
};

/// Tighter than `model_range`: where the polynomial is monotone in a variable, its extremes lie on a face.
SharpRange sharp_range(std::span<const double> model, const OwnedShiftTables& tables);

}  // namespace pavior
