// A bounder turns a batch of boxes into findings.
#pragma once

#include "server/search/bound/findings.h"
#include "server/search/bound/integrator.h"

namespace pavior {

class Archive;

/// What the bounders of a search have learnt, and tell each other.
struct Experience {
  Settings lead;  ///< of the method that every cell gets
  double lead_cost = 0, lead_boxes = 0;
  bool met_stiffness = false;  ///< at a single point
};

/// A batch of cells on its way through the bounders.
struct Inquiry {
  const System& system;
  Integrator& integrator;
  Experience& experience;
  std::span<Cell* const> cells;
  std::vector<CellFindings> findings;  ///< one for each cell
  bool suspect_model;                  ///< splitting no longer shrinks the volume on which integration fails
  Box settled;                         ///< see `Round`

  /// The indices of the cells whose findings pass a test.
  template <class Test>
  std::vector<int> those_that(Test test) const {
    std::vector<int> chosen;
    for (int i = 0; i < std::ssize(findings); ++i) {
      if (std::invoke(test, findings[i])) chosen.push_back(i);
    }
    return chosen;
  }

  BoxList boxes(std::span<const int> chosen) const {
    BoxList list;
    for (const int i : chosen) list.add(cells[i]->box, cells[i]->tolerance);
    return list;
  }

  /// Integrates the chosen cells, and adds that to their findings.
  Integrations consult(const Settings& settings, std::span<const int> chosen) {
    if (chosen.empty()) return {};
    Integrations results = integrator.run(system, settings, boxes(chosen));
    const double step_cost = integrator.plan(system, settings).step_cost();
    integrator.engine().pool().for_each(static_cast<int>(chosen.size()), [&](int k) {
      findings[chosen[k]].cost.others += (results.reports[k].steps + 1) * step_cost;
      findings[chosen[k]].add({&results, static_cast<std::size_t>(k)});
    });
    return results;
  }

  /// Likewise, but in the place of what was found so far.
  Integrations consult_afresh(const Settings& settings, std::span<const int> chosen) {
    for (const int i : chosen) {
      findings[i].forget();
      findings[i].method = settings.method;
    }
    return consult(settings, chosen);
  }
};

class Bounder {
 public:
  virtual ~Bounder() = default;

  virtual std::string_view name() const = 0;
  /// Adds to the findings of whichever cells it expects to help.
  virtual void bound(Inquiry& /*inquiry*/) {}
  /// After all have bounded, and each cell has its evidence.
  virtual void review(Inquiry& /*inquiry*/) {}
  /// Whether it may propose vectors, if the goal names a settled box.
  virtual bool proposes() const { return false; }
  /// What it carries from round to round.
  virtual void transfer(Archive& /*archive*/) {}
};

using Bounders = std::vector<std::unique_ptr<Bounder>>;

}  // namespace pavior
