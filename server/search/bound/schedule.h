// Runs a list of bounders on the cells of a round.
#pragma once

#include "server/search/bound/bounder.h"
#include "server/search/ledger.h"

namespace pavior {

/// Some bounders only pay on wide boxes.
enum class BoxSizes : std::uint8_t { kAny, kPoints };

class BounderSchedule {
 public:
  /// With the usual list. Without a method, `polynomial` leads and others help where it fails.
  BounderSchedule(const Criterion& criterion, std::optional<Method> method, Engine& engine, Ledger& ledger,
                  BoxSizes sizes = BoxSizes::kAny);

  /// In the order in which they see a batch.
  Bounders& bounders() { return bounders_; }
  /// See `Bounder`.
  bool proposes() const { return std::ranges::any_of(bounders_, &Bounder::proposes); }

  /// Sets the cells' evidence; `then` runs for each on some thread. False if it was interrupted. With `suspect_model`,
  /// it also tries the centres of those that fail. `settled` is as in `Round`.
  bool bound(std::span<Cell* const> cells, bool suspect_model, const std::function<void(Cell&)>& then,
             const Box& settled = {});

  void transfer(Archive& archive);
  void transfer(Archive& archive, Evidence& evidence) const;

  /// Of the leading method's polynomials.
  int degree() const;
  /// The multiplications spent so far, roughly.
  double cost() const { return integrator_.cost(); }
  double cost_of_cell() const { return cost() / experience_.lead_boxes; }

 private:
  void bound_batch(std::span<Cell* const> cells, bool suspect_model, const Box& settled);
  void charge(Bounder& bounder, void (Bounder::*step)(Inquiry&), Inquiry& inquiry);

  const Criterion& criterion_;
  Ledger& ledger_;
  Integrator integrator_;
  TableShelf shelf_;
  Experience experience_;
  Bounders bounders_;
};

}  // namespace pavior
