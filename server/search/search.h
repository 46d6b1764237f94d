// Set inversion: from a problem to a paving.
#pragma once

#include "server/search/goals/paving_goal.h"
#include "server/search/survey/inference.h"

namespace pavior {

class Fitter;

/// Raise it with any change to what a search transfers.
constexpr int kCheckpointVersion = 5;

struct Progress {
  double gap = 1;
  double outer_share = 1;  ///< of the prior's volume
  std::int64_t boxes = 1, integrations = 0;
  // These take some time, and work while the callback runs.
  std::function<std::string()> checkpoint = {};
  std::function<Standing()> standing = {};
  std::function<Snapshot()> snapshot = {};
};

struct BestFit {
  std::vector<double> vector;  ///< of the searched inputs
  Bounds objective;            ///< it is at most `hi` at that vector, and at least `lo` on the whole prior
};

struct Outcome {
  Status status = Status::kConverged;
  std::string reason = {};
  std::vector<std::uint8_t> tree = {};  ///< over the searched parameters
  double failed_share = 0;              ///< of the outer volume
  std::string failure = {};
  std::string checkpoint = {};  ///< from which to refine it, if that was asked for and the goal is met
  std::vector<PartStatistics> statistics = {};
  Standing standing = {};
  std::optional<BestFit> best = {};
  std::vector<double> fits = {};  ///< see `Fitter`
  Inference inference = {};
};

struct Resumption {
  /// A checkpoint of the same problem and method, perhaps with other goals. The search starts over if it cannot use it.
  std::string_view from;
  bool keep_last = false;
};

/// The parts and the goal that pave a set. The paving depends on the criterion, the goals and the method alone, unless
/// the search is stopped.
class Search {
 public:
  /// The criterion and the goals must outlive it.
  Search(const Criterion& criterion, const Goals& goals, std::optional<Method> method, Engine& engine);

  SearchParts& parts() { return parts_; }
  /// It must take the same vectors to fit as the criterion does. Without one, the outcome has no best fit.
  void add_fitter(std::shared_ptr<Fitter> fitter);

  /// It asks `go_on` after each round. If that ended it, it may run again.
  Outcome run(const std::function<bool(const Progress&)>& go_on, const Resumption& resumption = {});

  /// Between rounds.
  std::string checkpoint();
  /// Before the first round. It ignores a checkpoint that it cannot use.
  void resume(std::string_view checkpoint);

 private:
  std::string signature() const;
  void transfer(Archive& archive);

  const Goals& goals_;
  SearchParts parts_;
  std::unique_ptr<PavingGoal> goal_;
  std::shared_ptr<Fitter> fitter_;
};

using OnProgress = std::function<void(const Progress&)>;

/// A search with the problem's own criterion, to the end.
Outcome solve(const Problem& problem, std::optional<Method> method, Engine& engine, const OnProgress& on_progress,
              const Resumption& resumption = {});

inline Box searched_prior(const Problem& problem) { return searched_prior(problem.system); }

}  // namespace pavior
