#include "server/service/service.h"

#include "common/input_error.h"
#include "kernels/arithmetic/float_mode.h"
#include "server/log/log.h"
#include "server/service/calls/solve_events.h"
#include "server/service/refusal.h"

namespace pavior {
namespace {

constexpr int kJobsInList = 1000;

grpc::Status bad_input(grpc::ServerContext& context, const InputError& error) {
  // Metadata has a small size limit, and a client chooses the file's name.
  Place place = error.place;
  if (place.file.size() > 1000) place.file.clear();
  v1::Fault fault;
  place.to(*fault.mutable_place());
  fault.set_cause(error.cause);
  context.AddTrailingMetadata(kFaultMetadata, fault.SerializeAsString());
  return {grpc::StatusCode::INVALID_ARGUMENT, printable(place.prefix() + error.cause)};
}

}  // namespace

grpc::Status Service::serve(Context& context, const char* call, const std::function<void(const std::string&)>& body) {
  const RoundToNearest mode;
  grpc::Status status;
  std::string caller;
  try {
    caller = access_.caller(context);
    body(caller);
    return status;
  } catch (const InputError& error) {
    status = bad_input(context, error);
  } catch (const Refusal& error) {
    status = {error.code, error.what()};
  } catch (const BackendUnavailable& error) {
    status = {grpc::StatusCode::FAILED_PRECONDITION, std::string("the back end cannot be used: ") + error.what()};
  } catch (const StorageError& error) {
    status = {grpc::StatusCode::RESOURCE_EXHAUSTED, error.what()};
  } catch (const std::exception& error) {
    status = {grpc::StatusCode::INTERNAL, error.what()};
  }
  facilities_.metrics.count_refusal(status.error_code());
  log(status.error_code() == grpc::StatusCode::INTERNAL ? Level::kError : Level::kInfo, "", "refused",
      {{"call", call}, {"caller", caller}, {"peer", context.peer()}, {"cause", status.error_message()}});
  return status;
}

grpc::Status Service::compute(Context& context, const char* call, const std::function<bool(RunningJob&)>& body) {
  bool delivered = true;
  const grpc::Status status = serve(context, call, [&](const std::string& caller) {
    RunningJob job(running_, context, caller);
    delivered = body(job);
    if (!delivered) log(Level::kInfo, job.id(), "abandoned");
  });
  return delivered ? status : grpc::Status::CANCELLED;
}

JobQueue& Service::queue() {
  if (!queue_) throw Refusal(grpc::StatusCode::NOT_FOUND, "a server inside a command keeps no jobs");
  return *queue_;
}

grpc::Status Service::Submit(Context* context, const v1::SubmitRequest* request, v1::JobInfo* response) {
  return serve(*context, "Submit", [&](const std::string& caller) { *response = queue().submit(caller, *request); });
}

grpc::Status Service::Watch(Context* context, const v1::WatchRequest* request, Events* writer) {
  return serve(*context, "Watch", [&](const std::string& caller) {
    if (!v1::Encoding_IsValid(request->encoding()) || request->skip() < 0)
      throw InputError({}, "unknown encoding, or a negative skip");
    const SendEvent send = [&](const v1::SolveEvent& event) { return writer->Write(event); };
    v1::JobInfo info = queue().get(caller, request->job_id());
    v1::SolveEvent event;
    *event.mutable_accepted() = info.job();
    for (double snapshot_due = 0; send(event) && !has_ended(info);) {
      if (const auto snapshot =
              request->snapshots() > 0 ? queue().snapshot(request->job_id(), snapshot_due) : std::nullopt) {
        snapshot_due = snapshot->seconds() + request->snapshots();
        *event.mutable_snapshot() = *snapshot;
        send(event);
      }
      info = queue().get(caller, request->job_id(), std::chrono::milliseconds(200));
      *event.mutable_progress() = info.progress();
    }
    if (info.state() == v1::JobInfo::FAILED)
      throw Refusal(grpc::StatusCode::ABORTED, "the job failed: " + info.error());
    if (!has_ended(info)) return;
    const std::string tree = queue().tree(request->job_id());
    if (tree.empty()) throw Refusal(grpc::StatusCode::NOT_FOUND, "the job has just been deleted");
    *event.mutable_summary() = info.summary();
    const std::span bytes(reinterpret_cast<const std::uint8_t*>(tree.data()), tree.size());
    if (send_paving(info.job(), bytes, request->encoding(), request->skip(), send)) send(event);
  });
}

grpc::Status Service::Get(Context* context, const v1::GetRequest* request, v1::JobInfo* response) {
  return serve(*context, "Get", [&](const std::string& caller) {
    *response = queue().get(caller, request->job_id());
    if (request->with_definition()) *response->mutable_definition() = queue().definition(request->job_id());
  });
}

grpc::Status Service::List(Context* context, const v1::ListRequest* request, v1::ListResponse* response) {
  return serve(*context, "List", [&](const std::string& caller) {
    for (v1::JobInfo& info : queue().list(caller, request->after(), kJobsInList)) {
      *response->add_jobs() = std::move(info);
      if (response->jobs_size() % 16 == 0 && response->ByteSizeLong() > 1U << 20) break;
    }
  });
}

grpc::Status Service::Cancel(Context* context, const v1::CancelRequest* request, v1::CancelResponse* /*response*/) {
  return serve(*context, "Cancel", [&](const std::string& caller) {
    if (!running_.cancel(caller, request->job_id())) queue().cancel(caller, request->job_id());
    log(Level::kInfo, request->job_id(), "cancelled");
  });
}

grpc::Status Service::Delete(Context* context, const v1::DeleteRequest* request, v1::DeleteResponse* /*response*/) {
  return serve(*context, "Delete", [&](const std::string& caller) {
    queue().remove(caller, request->job_id());
    log(Level::kInfo, request->job_id(), "deleted");
  });
}

}  // namespace pavior
