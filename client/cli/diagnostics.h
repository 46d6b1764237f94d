// Tells the user what went wrong.
#pragma once

#include <functional>
#include <string>

namespace pavior {

/// Runs a command. What it throws goes to standard error, with the line of the file where there is one, and sets the
/// exit status.
int with_diagnostics(const std::function<int()>& command);

/// The same for a log that must hold only JSON: the cause goes to `report`.
int with_diagnostics(const std::function<int()>& command, const std::function<void(const std::string&)>& report);

}  // namespace pavior
