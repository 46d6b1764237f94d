// Measured inputs, as expressions of scheduled values.
#pragma once

#include "server/model/equations/model.h"

namespace pavior {

namespace v1 {
class Input;
}  // namespace v1

/// Throws `InputError`.
Expr measured_input(Model& model, const v1::Input& input, bool with_errors);

}  // namespace pavior
