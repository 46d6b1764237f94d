// The claims that only the events of a call carry: snapshots, and the vectors that are proved to fit.
#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include "client/job/job_file.h"
#include "pavior/v1/pavior.grpc.pb.h"
#include "server/service/server.h"
#include "tests/oracle/jobs/trial.h"

namespace pavior::oracle {
namespace {

constexpr int kProvedSamples = 6;
/// A server looks for a snapshot to send ten times a second.
constexpr double kSecondsForSnapshots = 0.15;

}  // namespace

void Trial::check_events() {
  if (std::getenv("PAVIOR_PROGRAM") != nullptr) return;
  v1::SolveRequest request;
  *request.mutable_job() = read_job(folder_ / "job.toml", true).job;
  v1::Search& search = *request.mutable_job()->mutable_search();
  search.set_time_limit(kSecondsForSnapshots);
  if (!study_.noisy) {  // a goal that is never met
    search.clear_max_boxes();
    search.clear_epsilon();
    search.clear_gap();
    search.clear_hull_tolerance();
    dice_.chance(0.5) ? search.set_gap(1e-9) : search.set_hull_tolerance(1e-9);
    request.set_snapshots(1e-3);
  }
  request.set_encoding(v1::ENCODING_TREE);
  request.mutable_options()->set_threads(1);
  command_ = "the call Solve";
  const Server server(ServerOptions{});
  grpc::ClientContext context;
  const auto stub = v1::Pavior::NewStub(server.channel());
  const auto reader = stub->Solve(&context, request);
  v1::Snapshot snapshot;
  v1::Summary summary;
  for (v1::SolveEvent event; reader->Read(&event);) {
    if (event.has_snapshot()) snapshot = event.snapshot();
    if (event.has_summary()) summary = event.summary();
  }
  if (const grpc::Status status = reader->Finish(); !status.ok()) return faults_.push_back(status.error_message());

  criterion_ = {study_.outliers, 1, study_.noisy ? summary.likelihood().threshold() : HUGE_VAL};
  const auto width = static_cast<int>(study_.parameters.size());
  for (int i = 0; i < kProvedSamples && !summary.fits().empty(); ++i) {
    const auto first = summary.fits().begin() + width * dice_.between(0, summary.fits_size() / width - 1);
    const Sample& sample = sample_at({first, first + width});
    expect("a vector that is proved to fit does", !judge_.misfits(sample, criterion_), sample);
  }
  if (!snapshot.has_boxes()) return;
  ++tally_["snapshots"];
  Boxes boxes;
  for (int b = 0; b < snapshot.boxes().inner_size(); ++b)
    boxes.add({snapshot.boxes().ends().data() + 2 * width * b, 2 * study_.parameters.size()},
              snapshot.boxes().inner(b));
  sample_around(boxes);
  check_paving(boxes);
}

}  // namespace pavior::oracle
