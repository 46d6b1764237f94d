// Changes the variables so that no integrated state jumps at a dose, or where a state is set.
#pragma once

#include "server/model/stages/draft.h"

namespace pavior {

/// Once the rates are known. It adds states, and refuses an algebraic equation that would jump.
void remove_jumps(Draft& draft);

}  // namespace pavior
