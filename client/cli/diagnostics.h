// Tells the user what went wrong.
#pragma once

#include <functional>

namespace pavior {

/// Runs a command. What it throws goes to standard error, with the line of the file where there is one, and sets the
/// exit status.
int with_diagnostics(const std::function<int()>& command);

}  // namespace pavior
