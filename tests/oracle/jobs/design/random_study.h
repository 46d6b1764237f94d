// Seeded studies over the whole job language.
#pragma once

#include "tests/oracle/dice.h"
#include "tests/oracle/jobs/study.h"

namespace pavior::oracle {

/// The equations, the prior, the experiments and the hidden vector, but no measurements.
Study random_design(test::Dice& dice);

/// With measurements of the hidden vector. It fits most studies, with errors right up to the bounds.
Study random_study(test::Dice& dice);

}  // namespace pavior::oracle
