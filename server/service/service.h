// The calls of pavior.v1.
#pragma once

#include "pavior/v1/pavior.grpc.pb.h"
#include "server/service/access.h"
#include "server/service/job_queue.h"
#include "server/service/running_job.h"

namespace pavior {

class Service final : public v1::Pavior::Service {
  using Context = grpc::ServerContext;
  using Events = grpc::ServerWriter<v1::SolveEvent>;
  using Table = grpc::ServerWriter<v1::Rows>;

 public:
  explicit Service(const ServerOptions& options) : access_(options), facilities_(options) {
    if (!options.listen.empty()) queue_.emplace(facilities_);
  }

  // In computing_calls.cpp.
  grpc::Status Solve(Context* context, const v1::SolveRequest* request, Events* writer) override;
  grpc::Status Fit(Context* context, const v1::FitRequest* request, Events* writer) override;
  grpc::Status Enclose(Context* context, const v1::EncloseRequest* request, Table* writer) override;
  grpc::Status Classify(Context* context, const v1::ClassifyRequest* request, v1::ClassifyResponse* response) override;
  grpc::Status Simulate(Context* context, const v1::SimulateRequest* request, Table* writer) override;

  // In analysis_calls.cpp.
  grpc::Status Predict(Context* context, const v1::PredictRequest* request, Table* writer) override;
  grpc::Status Tightest(Context* context, const v1::TightestRequest* request, v1::TightestResponse* response) override;

  // In residual_calls.cpp.
  grpc::Status Residuals(Context* context, const v1::ResidualsRequest* request,
                         grpc::ServerWriter<v1::ResidualRows>* writer) override;

  grpc::Status Submit(Context* context, const v1::SubmitRequest* request, v1::JobInfo* response) override;
  grpc::Status Watch(Context* context, const v1::WatchRequest* request, Events* writer) override;
  grpc::Status Get(Context* context, const v1::GetRequest* request, v1::JobInfo* response) override;
  grpc::Status List(Context* context, const v1::ListRequest* request, v1::ListResponse* response) override;
  grpc::Status Cancel(Context* context, const v1::CancelRequest* request, v1::CancelResponse* response) override;
  grpc::Status Delete(Context* context, const v1::DeleteRequest* request, v1::DeleteResponse* response) override;

 private:
  /// Authenticates the caller, runs a call's body, and turns what it throws into a status.
  grpc::Status serve(Context& context, const char* call, const std::function<void(const std::string& caller)>& body);
  /// The same for a body that computes. It returns false if the client left.
  grpc::Status compute(Context& context, const char* call, const std::function<bool(RunningJob&)>& body);
  JobQueue& queue();

  Access access_;
  Facilities facilities_;
  JobRegistry running_;
  std::optional<JobQueue> queue_;
};

}  // namespace pavior
