// The calls of pavior.v1.
#pragma once

#include "pavior/v1/pavior.grpc.pb.h"
#include "server/service/running_job.h"

namespace pavior {

class Service final : public v1::Pavior::Service {
 public:
  grpc::Status Solve(grpc::ServerContext* context, const v1::SolveRequest* request,
                     grpc::ServerWriter<v1::SolveEvent>* writer) override;
  grpc::Status Cancel(grpc::ServerContext* context, const v1::CancelRequest* request,
                      v1::CancelResponse* response) override;
  grpc::Status Enclose(grpc::ServerContext* context, const v1::EncloseRequest* request,
                       grpc::ServerWriter<v1::Rows>* writer) override;
  grpc::Status Classify(grpc::ServerContext* context, const v1::ClassifyRequest* request,
                        v1::ClassifyResponse* response) override;
  grpc::Status Simulate(grpc::ServerContext* context, const v1::SimulateRequest* request,
                        grpc::ServerWriter<v1::Rows>* writer) override;

 private:
  /// Runs a call's body as a job, and turns what it throws into a status. The body returns false if the client left.
  grpc::Status serve(grpc::ServerContext& context, const std::function<bool(RunningJob&)>& body);

  JobRegistry jobs_;
};

}  // namespace pavior
