#include "server/search/branch_and_bound.h"

namespace pavior {
namespace {

/// Hands a cell with fresh evidence to the contractors, the point finders and the goal.
class Examiner {
 public:
  Examiner(Goal& goal, SearchParts& parts) : goal_(goal), parts_(parts) {
    for (const auto& part : parts.contractors) contractors_.push_back(&parts.ledger.account(part->name()));
    for (const auto& part : parts.finders) finders_.push_back(&parts.ledger.account(part->name()));
  }

  void operator()(Cell& cell) const {
    if (!cell.is_open()) return;
    goal_.prepare(cell);
    Narrowing narrowing{cell.evidence.feasible.empty() ? cell.box : cell.evidence.feasible};
    if (!contractors_.empty() || !finders_.empty()) {
      const auto relaxation = parts_.criterion.relax(cell, parts_.engine.interrupt_flag());
      if (!contract(*relaxation, narrowing.box)) {
        cell.evidence = Evidence::of_outside();
        return;
      }
      find(*relaxation, narrowing);
      narrowing.irreducible = relaxation->is_irreducible();
    }
    goal_.exploit(cell, narrowing);
  }

 private:
  bool contract(Relaxation& relaxation, Box& box) const {
    for (std::size_t k = 0; k < contractors_.size(); ++k) {
      const Box before = box;
      const double cost = relaxation.cost();
      const bool some_left = parts_.contractors[k]->contract(relaxation, box);
      contractors_[k]->add(1, relaxation.cost() - cost, some_left && contains(box, before) ? 0 : 1);
      if (!some_left) return false;
    }
    return true;
  }

  void find(Relaxation& relaxation, Narrowing& narrowing) const {
    const Wish wish = goal_.wish(narrowing.box);
    for (std::size_t k = 0; k < finders_.size(); ++k) {
      const std::int64_t known = std::ssize(narrowing.witnesses);
      const double cost = relaxation.cost();
      parts_.finders[k]->find(relaxation, wish, narrowing.witnesses);
      if (relaxation.cost() > cost)
        finders_[k]->add(1, relaxation.cost() - cost, std::ssize(narrowing.witnesses) - known);
    }
  }

  Goal& goal_;
  SearchParts& parts_;
  std::vector<Account*> contractors_, finders_;
};

}  // namespace

Conclusion branch_and_bound(Goal& goal, SearchParts& parts, const std::function<bool()>& go_on) {
  const std::function<void(Cell&)> examine = Examiner(goal, parts);
  do {
    for (const auto& finder : parts.finders)
      finder->between_rounds(goal, parts.schedule.cost(), parts.ledger.account(finder->name()));
    Round round;
    if (End end = goal.propose(round)) return *end;
    if (!parts.schedule.bound(round.cells, round.suspect_model, examine, round.settled)) break;
    if (End end = goal.accept()) return *end;
  } while (go_on());
  return {Status::kInterrupted};
}

}  // namespace pavior
