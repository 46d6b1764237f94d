// Turns libSBML's formulas into trees of our own.
#pragma once

#include <sbml/common/sbmlfwd.h>

#include "client/import/math.h"

namespace pavior::importer {

class MathReader {
 public:
  using Locals = std::map<std::string, Math>;

  /// `lambda` may be null, and must outlive the reader.
  void define_function(const std::string& id, const ASTNode_t* lambda) { lambdas_[id] = lambda; }

  /// Null for null. Throws an `InputError` without a place.
  Math read(const ASTNode_t* node, const Locals& locals = {});

  /// Whether a piecewise had no value otherwise, so that its last piece stands for that.
  bool completed_a_piecewise() const { return completed_; }

 private:
  Math call(const std::string& id, const std::vector<Math>& arguments);
  Math applied(int type, std::vector<Math> x);

  std::map<std::string, const ASTNode_t*> lambdas_;
  PerName<Math> bodies_;
  bool completed_ = false;
};

}  // namespace pavior::importer
