// The steady state that `steady(...)` refers to.
#pragma once

#include "server/model/stages/draft.h"

namespace pavior {

/// Before the scope is resolved. It is solved for if the job has [steady_state], or else when it is first needed.
void offer_steady_state(Draft& draft);

/// Turns the unknowns that have no closed form into algebraic variables, which are constant in time.
void add_steady_unknowns(Draft& draft);

}  // namespace pavior
