#include "server/search/bounders/degree_trials.h"

#include "server/search/archive.h"
#include "server/search/bounders/remainder_size.h"

namespace pavior {
namespace {

/// A search that has cost less, some tens of milliseconds, has nothing to gain. Trials may take this share of the rest.
constexpr double kCheapSearch = 3e8, kShare = 0.02;
constexpr std::size_t kCellsATrial = 8;
constexpr double kKeptOfTrials = 0.7;

}  // namespace

// Cuts would halve a remainder of degree q + 1 at the price of 2^(m/(q + 1)) times the cells, where the undecided ones
// fill m dimensions. That is taken as half of all.
void DegreeTrials::review(Inquiry& inquiry) {
  cells_ += static_cast<double>(inquiry.cells.size());
  Integrator& integrator = inquiry.integrator;
  const double before = integrator.cost();
  const std::vector<int> open = inquiry.those_that([](const CellFindings& f) { return f.is_pending() && !f.failed(); });
  if (open.size() < kCellsATrial || spent_ >= kShare * (before - kCheapSearch)) return;
  std::vector<int> sample;
  for (std::size_t k = 0; k < kCellsATrial; ++k) sample.push_back(open[k * open.size() / kCellsATrial]);

  Settings settings = inquiry.experience.lead;
  settings.degree = usual_;
  const Integrations lower = integrator.run(inquiry.system, settings, inquiry.boxes(sample));
  const double lower_cost = integrator.cost() - before;
  settings.degree = usual_ + 1;
  const Integrations higher = integrator.run(inquiry.system, settings, inquiry.boxes(sample));
  spent_ += integrator.cost() - before;

  samples_ = samples_ * kKeptOfTrials + kCellsATrial;
  extra_cost_ = extra_cost_ * kKeptOfTrials + integrator.cost() - before - 2 * lower_cost;
  halvings_ *= kKeptOfTrials;
  for (std::size_t k = 0; k < kCellsATrial; ++k)
    halvings_ +=
        log_remainder(inquiry.system, Integrated{&lower, k}) - log_remainder(inquiry.system, Integrated{&higher, k});
  const double doublings = halvings_ / samples_ * inquiry.system.searched / (2 * (usual_ + 1));
  const double cell_cost = std::max(before / cells_, lower_cost / kCellsATrial);
  const bool pays = doublings * (1 + doublings / 2) * cell_cost > extra_cost_ / samples_;
  inquiry.experience.lead.degree = pays ? usual_ + 1 : usual_;
}

void DegreeTrials::transfer(Archive& archive) { archive(spent_, cells_, samples_, halvings_, extra_cost_); }

}  // namespace pavior
