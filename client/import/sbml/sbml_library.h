// libSBML is loaded on first use: linking it would add over three milliseconds to the start of every command.
#pragma once

namespace pavior::importer {

/// Throws `std::runtime_error` if the library or the function is missing.
void* sbml_function(const char* name);

}  // namespace pavior::importer

/// A function of libSBML's C interface, with the type that its header declares.
#define LIBSBML(function)                                                                        \
  ([] {                                                                                          \
    static const auto kLoaded = reinterpret_cast<decltype(&function)>(sbml_function(#function)); \
    return kLoaded;                                                                              \
  }())
