#include "server/service/calls/inference_messages.h"

#include "server/service/calls/solve_events.h"

namespace pavior {
namespace {

void set_interval(Bounds range, v1::Interval& to) {
  to.set_lo(range.lo);
  to.set_hi(range.hi);
}

void add_profile(const Problem& problem, const v1::Accepted& job, int axis, const Profile& profile,
                 v1::Likelihood::Profile& to) {
  to.set_parameter(problem.axes[axis]);
  std::vector<double> vector = middle_of(searched_prior(problem));
  for (const double edge : profile.edges) {
    vector[axis] = edge;
    google::protobuf::RepeatedField<double> values;
    add_vector(job, vector, values);
    to.add_edges(values[to.parameter()]);
  }
  for (const Bounds least : profile.least) {
    to.add_lower(least.lo);
    to.add_upper(least.hi);
  }
}

/// The best known vector of each part.
void add_modes(const v1::Accepted& job, const Inference& inference, v1::Summary& summary) {
  std::vector<v1::Likelihood::Mode> candidates;
  if (summary.has_best() && summary.best().objective().hi() <= summary.likelihood().threshold()) {
    *candidates.emplace_back().mutable_vector() = summary.best().vector();
    candidates.back().set_objective(summary.best().objective().hi());
  }
  const std::size_t first = candidates.size();
  for (const RatedVector& minimum : inference.minima) {
    add_vector(job, minimum.vector, *candidates.emplace_back().mutable_vector());
    candidates.back().set_objective(minimum.objective);
  }
  std::ranges::stable_sort(std::span(candidates).subspan(first), {}, &v1::Likelihood::Mode::objective);
  std::vector<bool> taken(summary.part_ranges_size());
  for (const v1::Likelihood::Mode& mode : candidates) {
    const auto holds = [&](const v1::Summary::Part& part) {
      return std::ranges::equal(part.hull(), mode.vector(),
                                [](const v1::Interval& side, double x) { return side.lo() <= x && x <= side.hi(); });
    };
    const auto part = std::ranges::find_if(summary.part_ranges(), holds) - summary.part_ranges().begin();
    if (part == std::ssize(taken) || taken[part]) continue;
    taken[part] = true;
    *summary.mutable_likelihood()->add_modes() = mode;
  }
}

}  // namespace

void add_inference(const Problem& problem, const v1::Accepted& job, const Inference& inference, v1::Summary& summary) {
  for (std::size_t k = 0; k < inference.derived.size(); ++k) {
    v1::Derived& to = *summary.add_derived();
    to.set_name(problem.derived[k]);
    if (const auto& outer = inference.derived[k].outer) set_interval(*outer, *to.mutable_hull());
    if (const auto& inner = inference.derived[k].inner) set_interval(*inner, *to.mutable_inner_hull());
  }
  if (!inference.threshold) return;
  v1::Likelihood& to = *summary.mutable_likelihood();
  to.set_threshold(*inference.threshold);
  to.set_confidence(problem.likelihood.confidence);
  to.set_joint(problem.likelihood.joint);
  to.set_measurements(std::ssize(problem.likelihood.measurements));
  for (std::size_t k = 0; k < inference.deviations.size(); ++k) {
    v1::Likelihood::Deviation& deviation = *to.add_deviations();
    deviation.set_name(problem.likelihood.names[k]);
    deviation.set_estimate(inference.deviations[k]);
  }
  for (int v = 0; v < std::ssize(inference.profiles); ++v)
    add_profile(problem, job, v, inference.profiles[v], *to.add_profiles());
  add_modes(job, inference, summary);
}

}  // namespace pavior
