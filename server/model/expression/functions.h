// The functions of the job language, in terms of the kernels' operations.
#pragma once

#include "server/model/expression/graph.h"

namespace pavior {

/// Whether a job may not use the name for anything of its own. Most functions leave their names free.
bool is_fixed_name(std::string_view name);

bool is_function(std::string_view name);

/// `pi` is the input that stands for it. Throws `GraphError`, also for an unknown name.
Expr call_function(Graph& graph, Expr pi, std::string_view name, std::span<const Expr> arguments);

}  // namespace pavior
