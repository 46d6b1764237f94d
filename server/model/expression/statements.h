// Parses the lines of a job's `equations`.
#pragma once

#include <optional>

#include "server/model/expression/syntax.h"

namespace pavior {

struct Name {
  std::string text;
  Place place;
};

struct Equation {
  Formula left, right;
  Place place;
};

/// f(x, y) = body.
struct FunctionDefinition {
  Name name;
  std::vector<std::string> arguments;
  Formula body;
};

/// x(time) = value.
struct InitialValue {
  Name state;
  std::optional<Rational> time;  ///< none for x(t0)
  Formula value;
};

struct Reaction {
  struct Participant {
    Formula species;  ///< a single name
    Formula coefficient;
    bool boundary;  ///< written with '$': the reaction does not change it
  };

  std::optional<Name> name;
  std::vector<Participant> reactants, products;
  std::vector<Formula> rates;  ///< forward, and perhaps backward
  bool reversible = false;
  bool whole_rate = false;  ///< written with '=>': no mass action
  Place place;
};

/// A, B in size.
struct Compartment {
  std::vector<Name> species;
  Formula size;
};

struct Statements {
  std::vector<Equation> equations;
  std::vector<FunctionDefinition> functions;
  std::vector<InitialValue> initial;
  std::vector<Reaction> reactions;
  std::vector<Compartment> compartments;
};

/// The name that a formula of one item holds.
Name name_in(const Formula& formula);

/// Adds a statement for each line that holds more than a comment. `leibniz` is as for `parse_expression`.
void parse_statements(std::string_view text, Place place, bool leibniz, Statements& to);

}  // namespace pavior
