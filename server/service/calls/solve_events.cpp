#include "server/service/calls/solve_events.h"

#include "common/paving.h"
#include "kernels/version.h"
#include "server/model/request/experiments.h"
#include "server/model/request/warnings.h"
#include "server/paving/census.h"
#include "server/service/calls/inference_messages.h"

namespace pavior {
namespace {

constexpr std::size_t kChunkBytes = 1000000;

void add_side(Bounds side, google::protobuf::RepeatedPtrField<v1::Interval>& to) {
  v1::Interval& interval = *to.Add();
  interval.set_lo(side.lo);
  interval.set_hi(side.hi);
}

const tree::Box& in_parameters(Paving& paving, const Box& searched) {
  tree::Box sides;
  for (const Bounds side : searched) sides.push_back({side.lo, side.hi});
  return paving.parameters(sides);
}

bool send_boxes(const v1::Accepted& job, std::span<const std::uint8_t> bytes, std::int64_t skip,
                const SendEvent& send) {
  v1::SolveEvent event;
  v1::Boxes& chunk = *event.mutable_boxes();
  const auto most = static_cast<int>(kChunkBytes / (job.prior_size() * sizeof(Bounds) + 1));
  bool connected = true;
  Paving(job).boxes({reinterpret_cast<const char*>(bytes.data()), bytes.size()}, [&](const tree::Box& box, bool inner) {
    if (!connected || --skip >= 0) return;
    chunk.add_inner(inner);
    for (const tree::Side side : box) {
      chunk.add_ends(side.lo);
      chunk.add_ends(side.hi);
    }
    if (chunk.inner_size() < most) return;
    connected = send(event);
    chunk.Clear();
  });
  return connected && (chunk.inner_size() == 0 || send(event));
}

v1::Summary::Status status_of(Status status) {
  switch (status) {
    case Status::kConverged: return v1::Summary::CONVERGED;
    case Status::kEmpty: return v1::Summary::EMPTY;
    case Status::kStalled: return v1::Summary::STALLED;
    case Status::kBoxLimit: return v1::Summary::BOX_LIMIT;
    default: return v1::Summary::CANCELLED;
  }
}

void describe_paving(const Problem& problem, const v1::Accepted& job, const Outcome& outcome, ThreadPool& pool,
                     v1::Summary& summary) {
  const Census census = take_census(outcome.tree, searched_prior(problem), pool);
  double prior_volume = 1;
  Box sides = problem.prior;
  for (std::size_t v = 0; v < problem.axes.size(); ++v) sides[problem.axes[v]] = problem.system.inputs[v];
  for (const Bounds side : sides) prior_volume *= width(side);
  const auto fill = [&](const Census::Kind& kind, v1::Summary::Boxes& to) {
    to.set_count(kind.boxes);
    to.set_volume(kind.volume * prior_volume);
    if (kind.boxes > 0) add_box(job, kind.hull, *to.mutable_hull());
  };
  fill(census.inner, *summary.mutable_inner());
  fill(census.boundary, *summary.mutable_boundary());
  if (census.inner.boxes + census.boundary.boxes > 0) add_box(job, census.hull, *summary.mutable_hull());
  summary.set_gap(census.boundary.volume > 0 ? census.boundary.volume / (census.inner.volume + census.boundary.volume)
                                             : 0);
  summary.set_parts(census.parts);
  summary.set_undecided_parts(census.undecided_parts);
  for (const Census::Part& part : census.largest_parts) {
    v1::Summary::Part& to = *summary.add_part_ranges();
    to.set_has_inner(part.has_inner);
    add_box(job, part.hull, *to.mutable_hull());
  }
}

}  // namespace

void describe_job(const Problem& problem, v1::Accepted& accepted) {
  accepted.mutable_parameters()->Assign(problem.parameters.begin(), problem.parameters.end());
  for (const Bounds side : problem.prior) add_side(side, *accepted.mutable_prior());
  for (const Bounds side : searched_prior(problem)) add_side(side, *accepted.mutable_root());
  for (const bool logarithmic : problem.logarithmic) accepted.add_logarithmic(logarithmic);
  accepted.mutable_axes()->Assign(problem.axes.begin(), problem.axes.end());
  accepted.set_tree_version(tree::kVersion);
  for (std::string& warning : abridged(problem.warnings)) accepted.add_warnings(std::move(warning));
}

void add_box(const v1::Accepted& job, const Box& searched, google::protobuf::RepeatedPtrField<v1::Interval>& to) {
  Paving paving(job);
  for (const tree::Side side : in_parameters(paving, searched)) add_side({side.lo, side.hi}, to);
}

void add_vector(const v1::Accepted& job, std::span<const double> searched,
                google::protobuf::RepeatedField<double>& to) {
  Paving paving(job);
  Box point(job.axes_size());
  do {
    for (std::size_t v = 0; v < point.size(); ++v) point[v] = {searched[v], searched[v]};
    for (const tree::Side side : in_parameters(paving, point)) to.Add(side.lo == side.hi ? side.lo : side.middle());
    searched = searched.subspan(point.size());
  } while (!searched.empty());
}

v1::Standing standing_message(const v1::Accepted& job, const Standing& standing) {
  v1::Standing message;
  if (!standing.fitted.empty()) add_box(job, standing.fitted, *message.mutable_fitted());
  message.set_closed(standing.closed);
  message.set_open_share(standing.open_share);
  return message;
}

v1::Snapshot snapshot_message(const v1::Accepted& job, const Snapshot& snapshot, double seconds) {
  v1::Snapshot message;
  message.set_seconds(seconds);
  Paving paving(job);
  Box hull;
  for (const bool inner : {true, false}) {
    for (const Box& box : inner ? snapshot.inner : snapshot.outer) {
      include(hull, box);
      message.mutable_boxes()->add_inner(inner);
      for (const tree::Side side : in_parameters(paving, box)) {
        message.mutable_boxes()->add_ends(side.lo);
        message.mutable_boxes()->add_ends(side.hi);
      }
    }
    if (!hull.empty()) add_box(job, hull, inner ? *message.mutable_inner_hull() : *message.mutable_hull());
  }
  return message;
}

void cite(const v1::Job& job, const Source& source, v1::Citation& citation) {
  // A summary must stay far below the limit on a message.
  const auto brief = [](const std::string& text) { return text.size() <= 1000 ? text : in_quotes(text); };
  if (source.is_constraint()) {
    const v1::Text& constraint = job.constraints(source.index);
    citation.set_output(brief(constraint.text()));
    citation.set_file(brief(constraint.place().file()));
    citation.mutable_measurement()->set_line(constraint.place().line());
    return;
  }
  const v1::Series& series = series_of(job, source.experiment)[source.series];
  if (!job.experiments().empty()) citation.set_experiment(brief(job.experiments(source.experiment).name().text()));
  citation.set_output(brief(series.output().text()));
  citation.set_file(brief(series.file()));
  *citation.mutable_measurement() = series.measurements(source.index);
}

bool send_paving(const v1::Accepted& job, std::span<const std::uint8_t> tree, v1::Encoding encoding, std::int64_t skip,
                 const SendEvent& send) {
  if (encoding == v1::ENCODING_BOXES) return send_boxes(job, tree, skip, send);
  v1::SolveEvent event;
  for (std::size_t sent = skip; sent < tree.size(); sent += kChunkBytes) {
    event.set_tree(&tree[sent], std::min(kChunkBytes, tree.size() - sent));
    if (!send(event)) return false;
  }
  return true;
}

void summarise(const Problem& problem, const v1::Accepted& job, const Outcome& outcome, ThreadPool& pool,
               v1::Summary& summary) {
  if (!outcome.tree.empty()) describe_paving(problem, job, outcome, pool, summary);
  summary.set_status(status_of(outcome.status));
  summary.set_reason(outcome.reason);
  summary.mutable_without_effect()->Assign(problem.without_effect.begin(), problem.without_effect.end());
  summary.set_failed_share(outcome.failed_share);
  summary.set_failure(outcome.failure);
  *summary.mutable_standing() = standing_message(job, outcome.standing);
  if (outcome.best) {
    add_vector(job, outcome.best->vector, *summary.mutable_best()->mutable_vector());
    summary.mutable_best()->mutable_objective()->set_lo(outcome.best->objective.lo);
    summary.mutable_best()->mutable_objective()->set_hi(outcome.best->objective.hi);
  }
  if (!outcome.fits.empty()) add_vector(job, outcome.fits, *summary.mutable_fits());
  for (const PartStatistics& part : outcome.statistics) {
    v1::PartStatistics& to = *summary.add_statistics();
    to.set_part(part.part);
    to.set_calls(part.calls);
    to.set_cost(part.cost);
    to.set_yield(part.yield);
  }
  add_inference(problem, job, outcome.inference, summary);
  summary.mutable_warnings()->MergeFrom(job.warnings());
  summary.set_numerical_version(kNumericalVersion);
}

}  // namespace pavior
