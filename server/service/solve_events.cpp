#include "server/service/solve_events.h"

#include "proto/tree_reader.h"
#include "server/search/census.h"

namespace pavior {
namespace {

constexpr std::size_t kChunkBytes = 1000000;

Box searched_prior(const Problem& problem) {
  return {problem.system.inputs.begin(), problem.system.inputs.begin() + problem.system.searched};
}

void add_box(const Problem& problem, const Box& searched, google::protobuf::RepeatedPtrField<v1::Interval>& to) {
  Box box = problem.prior;
  for (std::size_t v = 0; v < searched.size(); ++v) box[problem.axes[v]] = searched[v];
  for (const Bounds side : box) {
    v1::Interval& interval = *to.Add();
    interval.set_lo(side.lo);
    interval.set_hi(side.hi);
  }
}

bool send_boxes(const v1::Accepted& job, std::span<const std::uint8_t> bytes, std::int64_t skip,
                const SendEvent& send) {
  tree::Box box, root;
  for (const v1::Interval& side : job.prior()) box.push_back({side.lo(), side.hi()});
  for (const int axis : job.axes()) root.push_back(box.at(axis));
  v1::SolveEvent event;
  v1::Boxes& chunk = *event.mutable_boxes();
  const auto most = static_cast<int>(kChunkBytes / (box.size() * sizeof(Bounds) + 1));
  bool connected = true;
  tree::Reader(bytes, root).boxes([&](const tree::Box& sides, bool inner) {
    if (!connected || --skip >= 0) return;
    for (int v = 0; v < job.axes_size(); ++v) box[job.axes(v)] = sides[v];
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

}  // namespace

void describe_job(const Problem& problem, v1::Accepted& accepted) {
  accepted.mutable_parameters()->Assign(problem.parameters.begin(), problem.parameters.end());
  add_box(problem, searched_prior(problem), *accepted.mutable_prior());
  accepted.mutable_axes()->Assign(problem.axes.begin(), problem.axes.end());
  accepted.set_tree_version(tree::kVersion);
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

void summarise(const Problem& problem, const Outcome& outcome, v1::Summary& summary) {
  const Census census = take_census(outcome.tree, searched_prior(problem));
  double prior_volume = 1;
  for (const Bounds side : problem.prior) prior_volume *= width(side);
  const auto fill = [&](const Census::Kind& kind, v1::Summary::Boxes& to) {
    to.set_count(kind.boxes);
    to.set_volume(kind.volume * prior_volume);
    if (kind.boxes > 0) add_box(problem, kind.hull, *to.mutable_hull());
  };
  fill(census.inner, *summary.mutable_inner());
  fill(census.boundary, *summary.mutable_boundary());
  if (census.inner.boxes + census.boundary.boxes > 0) add_box(problem, census.hull, *summary.mutable_hull());
  summary.set_gap(census.boundary.volume > 0 ? census.boundary.volume / (census.inner.volume + census.boundary.volume)
                                             : 0);
  summary.set_parts(census.parts);
  summary.set_undecided_parts(census.undecided_parts);
  summary.set_status(status_of(outcome.status));
  summary.set_reason(outcome.reason);
  summary.mutable_without_effect()->Assign(problem.without_effect.begin(), problem.without_effect.end());
  summary.set_failed_share(outcome.failed_share);
  summary.set_failure(outcome.failure);
}

}  // namespace pavior
