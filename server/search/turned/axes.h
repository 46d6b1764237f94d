// Chooses the coordinates of a turned box. Nothing here is proved.
#pragma once

#include <optional>

#include "kernels/decide/turned_box.h"

namespace pavior {

/// The first d of the candidates are the present axes, and each has the length 1 over its expected radius. Takes d of
/// them that span about the largest volume, with ranges yet to be set. Empty if they are nearly dependent.
std::optional<Axes> most_telling_axes(std::span<const double> candidates, int d);

/// The present ones.
Axes same_axes(int d);

/// The volume within the axes' ranges, as a share of [-1, 1]^d.
double volume_within(const Axes& axes);

}  // namespace pavior
