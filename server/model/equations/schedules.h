// Measured inputs and doses, as expressions of scheduled values.
#pragma once

#include "server/model/equations/model.h"

namespace pavior {

namespace v1 {
class Dose;
class Input;
}  // namespace v1

/// These throw `InputError`.
Expr measured_input(Model& model, const v1::Input& input, bool with_errors);
std::vector<Rational> times_of(const v1::Dose& dose, const Rational& t0);

struct Dosing {
  Expr amount;
  std::vector<Rational> times;
};

/// The sum of the doses before the present time.
Expr doses_so_far(Model& model, const std::vector<Dosing>& doses);

}  // namespace pavior
