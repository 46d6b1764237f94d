#pragma once

namespace pavior {

/// Raise it with any change to the bits of a paving, the layout of a plan, the state of a search, or what a server and
/// its workers send. Workers and checkpoints of another version are not used.
constexpr int kNumericalVersion = 9;

}  // namespace pavior
