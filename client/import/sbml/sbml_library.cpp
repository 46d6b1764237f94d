#include "client/import/sbml/sbml_library.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <stdexcept>

namespace pavior::importer {

void* sbml_function(const char* name) {
  // The wheel and scripts/runtime-packages look for this name in the program.
  constexpr const char* kLibraryName = "libsbml.so.5";
  static void* const kLibrary = dlopen(kLibraryName, RTLD_LAZY | RTLD_LOCAL);
  if (void* function = kLibrary == nullptr ? nullptr : dlsym(kLibrary, name)) return function;
  const char* cause = dlerror();
  throw std::runtime_error(fmt::format("importing needs libSBML, which Debian has as libsbml5: {}",
                                       cause == nullptr ? kLibraryName : cause));
}

}  // namespace pavior::importer
