// Turns a job's equations and quantities into a model.
#pragma once

#include <memory>

#include "server/model/equations/model.h"

namespace pavior {

namespace v1 {
class Job;
class Quantity;
}  // namespace v1

/// Throws `InputError`. With `at`, each parameter and uncertain value is one number: that given, or else its middle.
std::unique_ptr<Model> build_model(const v1::Job& job, const std::vector<v1::Quantity>* at = nullptr);

}  // namespace pavior
