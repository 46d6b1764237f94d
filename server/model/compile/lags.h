// Rescales time, so that a switch at an unknown time is the end of a smooth piece.
#pragma once

#include "kernels/tape/tape.h"
#include "server/model/expression/graph.h"

namespace pavior {

/// The rates in the nominal time of `Lags`, if they switch where time passes an expression of constant inputs. It adds
/// the inputs that they read to the system, and sets its `lags`, `lagged` and `clock_input`.
std::optional<std::vector<Expr>> rescale_at_lags(Graph& graph, std::span<const Expr> rates, System& system);

}  // namespace pavior
