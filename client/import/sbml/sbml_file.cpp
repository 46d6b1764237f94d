#include "client/import/sbml/sbml_file.h"

#include <fmt/core.h>
#include <sbml/SBMLTypes.h>

#include <cmath>

#include "client/import/sbml/mathml.h"
#include "client/import/sbml/sbml_library.h"
#include "client/import/sbml/xml_screen.h"
#include "client/tables/text_file.h"

namespace pavior::importer {
namespace {

std::string text_or_empty(const char* text) { return text == nullptr ? "" : text; }

/// Faults in notes, annotations, units and optional packages leave the mathematics as it is.
bool is_harmless(unsigned error) {
  return error == InvalidSBOTermSyntax || error == InvalidMetaidSyntax || error == DuplicateMetaId ||
         error == InvalidUnitIdSyntax || error == RequiredPackagePresent ||
         error / 100 == MissingAnnotationNamespace / 100 || error / 100 == NotesNotInXHTMLNamespace / 100 ||
         error / 100 == InvalidUnitDefId / 100 || error == EmptyListElement || error == EmptyListInReaction ||
         error == EmptyListInKineticLaw || error > SBMLCodesUpperBound;
}

void require_no_error(SBMLDocument_t* document, const std::string& file) {
  for (unsigned i = 0; i < LIBSBML(SBMLDocument_getNumErrors)(document); ++i) {
    const SBMLError_t* error = LIBSBML(SBMLDocument_getError)(document, i);
    if (LIBSBML(XMLError_getSeverity)(error) < LIBSBML_SEV_ERROR || is_harmless(LIBSBML(XMLError_getErrorId)(error)))
      continue;
    // The rule that is broken comes first, at length; the last line says what breaks it.
    const std::string message(trimmed(text_or_empty(LIBSBML(XMLError_getMessage)(error))));
    const std::string_view last = trimmed(std::string_view(message).substr(message.rfind('\n') + 1));
    throw InputError({file, static_cast<int>(LIBSBML(XMLError_getLine)(error))},
                     fmt::format("invalid SBML: {}{}", text_or_empty(LIBSBML(XMLError_getShortMessage)(error)),
                                 last.starts_with("Reference:") ? "" : fmt::format(". {}", last)));
  }
}

class SbmlReader {
 public:
  SbmlReader(Model_t* source, std::string file)
      : source_(source), file_(std::move(file)), level_(LIBSBML(SBase_getLevel)(source)) {}

  SbmlModel read() && {
    model_.title = text_or_empty(LIBSBML(Model_getName)(source_));
    if (model_.title.empty()) model_.title = text_or_empty(LIBSBML(Model_getId)(source_));
    each(LIBSBML(Model_getFunctionDefinition), &SbmlReader::function);
    each(LIBSBML(Model_getCompartment), &SbmlReader::compartment);
    each(LIBSBML(Model_getSpecies), &SbmlReader::species);
    each(LIBSBML(Model_getParameter), &SbmlReader::parameter);
    each(LIBSBML(Model_getReaction), &SbmlReader::reaction);
    each(LIBSBML(Model_getInitialAssignment), &SbmlReader::initial_assignment);
    each(LIBSBML(Model_getRule), &SbmlReader::rule);
    each(LIBSBML(Model_getEvent), &SbmlReader::event);
    each(LIBSBML(Model_getConstraint), &SbmlReader::constraint);
    for (const auto& [name, ids] : local_ids_) {
      if (ids.size() == 1 && !model_.has(name)) model_.at(ids[0]).alias = name;
    }
    model_.for_each_formula([&](const Math& math) {
      visit(math, [&](const Term& term) {
        if (term.is_name()) model_.at(term.text);
      });
    });
    if (math_.completed_a_piecewise())
      model_.warn("A piecewise has no value otherwise; where none of its conditions holds, its last piece counts.");
    return std::move(model_);
  }

 private:
  template <class Element>
  void each(Element* (*get)(Model_t*, unsigned), void (SbmlReader::*read)(Element*)) {
    for (unsigned i = 0; Element* element = get(source_, i); ++i) {
      const std::string id = text_or_empty(LIBSBML(SBase_getIdAttribute)(element));
      const std::string thing = text_or_empty(LIBSBML(SBase_getElementName)(element));
      within(place(element), id.empty() ? thing : "the " + thing + " " + in_quotes(id),
             [&] { (this->*read)(element); });
    }
  }

  Place place(const SBase_t* element) const { return {file_, static_cast<int>(LIBSBML(SBase_getLine)(element))}; }

  std::string id_of(const SBase_t* element) const {
    return checked_identifier(text_or_empty(LIBSBML(SBase_getIdAttribute)(element)), place(element));
  }

  Quantity& declare(SBase_t* element, Quantity::Kind kind, const std::string& owner = "") {
    Quantity& quantity = model_.declare((owner.empty() ? "" : owner + ".") + id_of(element), kind, place(element));
    quantity.label = text_or_empty(LIBSBML(SBase_getName)(element));
    return quantity;
  }

  /// NaN is how libSBML, and many files, say that something else gives the value.
  static Math declared(bool is_set, double value) {
    return is_set && !std::isnan(value) ? number(shortest_decimal(value)) : nullptr;
  }

  void function(FunctionDefinition_t* f) { math_.define_function(id_of(f), LIBSBML(FunctionDefinition_getMath)(f)); }

  void compartment(Compartment_t* c) {
    Quantity& q = declare(c, Quantity::Kind::kCompartment);
    q.constant = LIBSBML(Compartment_getConstant)(c) != 0;
    q.initial = declared(LIBSBML(Compartment_isSetSize)(c) != 0, LIBSBML(Compartment_getSize)(c));
    const bool sized = q.initial || LIBSBML(Model_getInitialAssignmentBySym)(source_, q.id.c_str()) != nullptr ||
                       LIBSBML(Model_getRuleByVar)(source_, q.id.c_str()) != nullptr;
    if (LIBSBML(Compartment_getSpatialDimensionsAsDouble)(c) == 0 && (level_ == 2 || !sized)) points_.insert(q.id);
  }

  void species(Species_t* s) {
    Quantity& q = declare(s, Quantity::Kind::kSpecies);
    q.constant = LIBSBML(Species_getConstant)(s) != 0;
    q.boundary = LIBSBML(Species_getBoundaryCondition)(s) != 0;
    const Quantity& home = model_.at(text_or_empty(LIBSBML(Species_getCompartment)(s)));
    const bool is_amount = LIBSBML(Species_getHasOnlySubstanceUnits)(s) != 0 || points_.contains(home.id);
    if (!is_amount) q.compartment = home.id;
    if (const Math amount = declared(LIBSBML(Species_isSetInitialAmount)(s) != 0, LIBSBML(Species_getInitialAmount)(s)))
      q.initial = is_amount || amount->equals(0) ? amount : operation("/", {amount, symbol(home.id)});
    if (const Math concentration =
            declared(LIBSBML(Species_isSetInitialConcentration)(s) != 0, LIBSBML(Species_getInitialConcentration)(s)))
      q.initial =
          is_amount && !concentration->equals(0) ? operation("*", {concentration, symbol(home.id)}) : concentration;
    std::string factor = text_or_empty(LIBSBML(Species_getConversionFactor)(s));
    if (factor.empty()) factor = text_or_empty(LIBSBML(Model_getConversionFactor)(source_));
    conversion_[q.id] = factor.empty() ? number(1) : symbol(factor);
  }

  void parameter(Parameter_t* p) {
    Quantity& q = declare(p, Quantity::Kind::kParameter);
    q.constant = LIBSBML(Parameter_getConstant)(p) != 0;
    q.initial = declared(LIBSBML(Parameter_isSetValue)(p) != 0, LIBSBML(Parameter_getValue)(p));
  }

  Math stoichiometry(SpeciesReference_t* reference) {
    if (StoichiometryMath_t* math = LIBSBML(SpeciesReference_getStoichiometryMath)(reference)) {
      if (Math value = math_.read(LIBSBML(StoichiometryMath_getMath)(math))) return value;
    }
    const Math value = declared(true, LIBSBML(SpeciesReference_getStoichiometry)(reference));
    // Level 2 reads a rational stoichiometryMath as a stoichiometry and a denominator.
    if (level_ == 2 && value)
      return operation("/", {value, number(LIBSBML(SpeciesReference_getDenominator)(reference))});
    if (LIBSBML(SpeciesReference_isSetId)(reference) == 0) {
      if (!value) model_.warn("A stoichiometry has no value, and is taken as 1.");
      return value ? value : number(1);
    }
    Quantity& q = declare(reference, Quantity::Kind::kStoichiometry);
    q.constant = LIBSBML(SpeciesReference_getConstant)(reference) != 0;
    q.initial = value;
    return symbol(q.id);
  }

  std::vector<Reaction::Participant> side(Reaction_t* r, SpeciesReference_t* (*get)(Reaction_t*, unsigned)) {
    std::vector<Reaction::Participant> participants;
    for (unsigned i = 0; SpeciesReference_t* reference = get(r, i); ++i) {
      Quantity& species = model_.at(text_or_empty(LIBSBML(SpeciesReference_getSpecies)(reference)));
      if (species.kind != Quantity::Kind::kSpecies) throw InputError({}, species.description() + " is not a species");
      if (species.constant && !species.boundary)
        throw InputError({}, species.description() + " is constant, so it can react only as a boundary condition");
      species.reacts = !species.boundary;
      const Math factor = species.boundary ? number(1) : conversion_.at(species.id);
      participants.push_back({species.id, operation("*", {stoichiometry(reference), factor})});
    }
    return participants;
  }

  void reaction(Reaction_t* r) {
    if (LIBSBML(Reaction_isSetFast)(r) != 0 && LIBSBML(Reaction_getFast)(r) != 0)
      throw InputError({}, "a fast reaction cannot be imported; give it a large rate instead");
    KineticLaw_t* law = LIBSBML(Reaction_getKineticLaw)(r);
    if (law == nullptr) throw InputError({}, "it has no kineticLaw, so its rate is unknown");
    Quantity& q = declare(r, Quantity::Kind::kReaction);
    MathReader::Locals locals;
    for (unsigned i = 0; Parameter_t* p = LIBSBML(KineticLaw_getParameter)(law, i); ++i) {
      Quantity& local = declare(p, Quantity::Kind::kParameter, q.id);
      local.initial = declared(LIBSBML(Parameter_isSetValue)(p) != 0, LIBSBML(Parameter_getValue)(p));
      locals[id_of(p)] = symbol(local.id);
      local_ids_[id_of(p)].push_back(local.id);
    }
    q.assignment = math_.read(LIBSBML(KineticLaw_getMath)(law), locals);
    if (!q.assignment) {
      model_.warn("The kinetic law of " + q.description() + " has no formula, so its rate is 0.");
      q.assignment = number(0);
    }
    model_.reactions.push_back({q.id, LIBSBML(Reaction_getReversible)(r) != 0, side(r, LIBSBML(Reaction_getReactant)),
                                side(r, LIBSBML(Reaction_getProduct))});
  }

  /// Level 3 version 2 lets an element go without its formula, and then it has no effect.
  Math formula(const ASTNode_t* node, const SBase_t* element) {
    if (node == nullptr) {
      model_.warn(fmt::format("The {} on line {} has no formula, so it has no effect.",
                              LIBSBML(SBase_getElementName)(element), place(element).line));
    }
    return math_.read(node);
  }

  Quantity& target(const char* id, bool must_vary) {
    Quantity& q = model_.at(text_or_empty(id));
    if (q.assignment) throw InputError({}, q.description() + " is already given by a formula");
    if (must_vary && q.constant)
      throw InputError({}, q.description() + " is declared constant, so nothing may change it");
    return q;
  }

  void initial_assignment(InitialAssignment_t* a) {
    const Math value = formula(LIBSBML(InitialAssignment_getMath)(a), a);
    if (!value) return;
    Quantity& q = target(LIBSBML(InitialAssignment_getSymbol)(a), false);
    if (!assigned_initially_.insert(q.id).second) throw InputError({}, q.description() + " already has one");
    q.initial = value;
  }

  void rule(Rule_t* r) {
    const Math value = formula(LIBSBML(Rule_getMath)(r), r);
    if (!value) return;
    if (LIBSBML(Rule_isAlgebraic)(r) != 0) return model_.algebraic_rules.push_back({value, place(r)});
    Quantity& q = target(LIBSBML(Rule_getVariable)(r), true);
    if (q.is_state()) throw InputError({}, q.description() + " is already changed by a reaction or a rate rule");
    (LIBSBML(Rule_isRate)(r) != 0 ? q.rate : q.assignment) = value;
    if (q.assignment) q.initial = nullptr;
    q.place = place(r);
  }

  void event(Event_t* e) {
    Event event;
    if (LIBSBML(Event_isSetId)(e) != 0) event.id = id_of(e);
    event.place = place(e);
    Trigger_t* trigger = LIBSBML(Event_getTrigger)(e);
    event.trigger = formula(trigger == nullptr ? nullptr : LIBSBML(Trigger_getMath)(trigger), e);
    if (!event.trigger) return;
    event.trigger = operation("or", {event.trigger});
    event.true_before_start = level_ == 2 || LIBSBML(Trigger_getInitialValue)(trigger) != 0;
    event.persistent = level_ == 2 || LIBSBML(Trigger_getPersistent)(trigger) != 0;
    event.values_from_trigger_time = LIBSBML(Event_getUseValuesFromTriggerTime)(e) != 0;
    if (Delay_t* delay = LIBSBML(Event_getDelay)(e)) event.delay = math_.read(LIBSBML(Delay_getMath)(delay));
    if (Priority_t* priority = LIBSBML(Event_getPriority)(e))
      event.priority = math_.read(LIBSBML(Priority_getMath)(priority));
    for (unsigned i = 0; EventAssignment_t* a = LIBSBML(Event_getEventAssignment)(e, i); ++i) {
      const Math value = formula(LIBSBML(EventAssignment_getMath)(a), a);
      if (!value) continue;
      Quantity& q = target(LIBSBML(EventAssignment_getVariable)(a), true);
      if (std::ranges::count(event.changes, q.id, &Change::target) > 0)
        throw InputError({}, "it assigns " + q.description() + " twice");
      q.stepped = true;
      event.changes.push_back({q.id, value, place(a)});
    }
    if (!event.changes.empty()) model_.events.push_back(std::move(event));
  }

  void constraint(Constraint_t* c) {
    if (formula(LIBSBML(Constraint_getMath)(c), c))
      throw InputError({}, "a condition on a whole simulation cannot be imported; remove it if it is only a check");
  }

  Model_t* source_;
  std::string file_;
  unsigned level_;
  SbmlModel model_;
  MathReader math_;
  std::set<std::string> points_;  ///< compartments without dimensions, whose species are amounts
  std::set<std::string> assigned_initially_;
  std::map<std::string, Math> conversion_;
  std::map<std::string, std::vector<std::string>> local_ids_;
};

}  // namespace

SbmlModel read_sbml(const std::filesystem::path& path, const Place& named_at) {
  const std::string file = path.string(), text = screened_xml(read_text(path, named_at), file);
  const std::unique_ptr<SBMLDocument_t, void (*)(SBMLDocument_t*)> document(LIBSBML(readSBMLFromString)(text.c_str()),
                                                                            LIBSBML(SBMLDocument_free));
  require_no_error(document.get(), file);
  if (LIBSBML(SBMLDocument_getLevel)(document.get()) < 2)
    throw InputError({file}, "SBML level 1 cannot be imported; convert the model to level 2 or 3");
  Model_t* model = LIBSBML(SBMLDocument_getModel)(document.get());
  if (model == nullptr) throw InputError({file}, "this SBML file holds no model");
  return SbmlReader(model, file).read();
}

}  // namespace pavior::importer
