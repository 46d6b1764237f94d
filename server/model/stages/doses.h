// Doses and infusions.
#pragma once

#include "server/model/stages/draft.h"

namespace pavior {

void read_doses(Draft& draft);

/// Adds their rates to the derivatives that the residuals give.
void add_infusions(Draft& draft);

/// For each state with a derivative, the sum of its doses so far.
std::vector<Expr> doses_so_far(Draft& draft);

}  // namespace pavior
