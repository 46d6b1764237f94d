// What must be settled about an SBML file before libSBML sees it.
#pragma once

#include "common/input_error.h"

namespace pavior::importer {

/// The text, with the same lines, under a declaration of UTF-8. Refuses a document type, since its entities could
/// fetch files; nesting that would overflow libSBML's stack; and packages that change a model's meaning.
std::string screened_xml(std::string text, const std::string& file);

}  // namespace pavior::importer
