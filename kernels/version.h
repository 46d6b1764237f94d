#pragma once

namespace pavior {

/// Raise it with any change to the bits of a paving, the layout of a plan, or the state of a search. Workers and
/// checkpoints of another version are not used.
constexpr int kNumericalVersion = 8;

}  // namespace pavior
