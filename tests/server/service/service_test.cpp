#include <gmock/gmock.h>
#include <grpcpp/grpcpp.h>

#include "pavior/v1/pavior.grpc.pb.h"
#include "server/service/server.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

class Service : public testing::Test {
 protected:
  Service() {
    configure_logging("off");
    *request_.mutable_job() =
        job("equations = 'y = a^2 + b^2'\nparameters = { a = [-2, 3], idle = [1, 3], b = [-2, 2] }\nerrors.y.abs = 1",
            "t,y\n0,0\n");
  }

  grpc::Status solve(const std::function<void(const v1::SolveEvent&)>& on_event) {
    grpc::ClientContext context;
    const auto reader = stub_->Solve(&context, request_);
    for (v1::SolveEvent event; reader->Read(&event);) {
      EXPECT_LE(event.ByteSizeLong(), 1U << 20);
      if (event.has_summary()) summary_ = event.summary();
      on_event(event);
    }
    return reader->Finish();
  }

  grpc::Status cancel(const std::string& id) {
    grpc::ClientContext context;
    v1::CancelRequest request;
    request.set_job_id(id);
    v1::CancelResponse response;
    return stub_->Cancel(&context, request, &response);
  }

  /// A goal that no search reaches before it is stopped.
  void make_endless() {
    request_.mutable_job()->mutable_search()->set_gap(1e-12);
    request_.mutable_options()->set_method(v1::METHOD_BRACKET);
    request_.mutable_options()->set_backend(v1::BACKEND_SCALAR);
    request_.set_encoding(v1::ENCODING_TREE);
  }

  Server server_{ServerOptions{"127.0.0.1:0"}};
  std::unique_ptr<v1::Pavior::Stub> stub_ = v1::Pavior::NewStub(
      grpc::CreateChannel("127.0.0.1:" + std::to_string(server_.port()), grpc::InsecureChannelCredentials()));
  v1::SolveRequest request_;
  v1::Summary summary_;
};

TEST_F(Service, StreamsPlainBoxesInChunksThatAddUpToTheSummary) {
  request_.mutable_job()->mutable_search()->set_gap(2e-4);
  int chunks = 0;
  std::int64_t inner = 0;
  double volume = 0;
  const grpc::Status status = solve([&](const v1::SolveEvent& event) {
    chunks += event.has_boxes() ? 1 : 0;
    for (int i = 0; i < event.boxes().inner_size(); ++i) {
      const double* ends = event.boxes().ends().data() + 6L * i;
      inner += event.boxes().inner(i) ? 1 : 0;
      volume += event.boxes().inner(i) ? (ends[1] - ends[0]) * (ends[3] - ends[2]) * (ends[5] - ends[4]) : 0;
    }
  });
  ASSERT_TRUE(status.ok()) << status.error_message();
  EXPECT_GT(chunks, 2);
  EXPECT_EQ(inner, summary_.inner().count());
  EXPECT_NEAR(volume, summary_.inner().volume(), 1e-9);
  EXPECT_NEAR(volume, 2 * kPiBelow, 2e-3);
}

TEST_F(Service, CancelDeliversThePavingSoFar) {
  make_endless();
  ASSERT_TRUE(solve([&](const v1::SolveEvent& event) {
                EXPECT_TRUE(!event.has_accepted() || cancel(event.accepted().job_id()).ok());
              }).ok());
  EXPECT_EQ(summary_.status(), v1::Summary::CANCELLED);
  EXPECT_GT(summary_.inner().volume() + summary_.boundary().volume(), 2 * kPiBelow);
  EXPECT_EQ(cancel("no such job").error_code(), grpc::StatusCode::NOT_FOUND);
}

TEST_F(Service, ATimeLimitDeliversThePavingSoFar) {
  make_endless();
  request_.mutable_job()->mutable_search()->set_time_limit(0.02);
  ASSERT_TRUE(solve([](const v1::SolveEvent&) {}).ok());
  EXPECT_EQ(summary_.status(), v1::Summary::TIME_LIMIT);
  EXPECT_GT(summary_.inner().volume() + summary_.boundary().volume(), 2 * kPiBelow);
}

TEST_F(Service, ChecksWhatAClientSends) {
  const v1::SolveRequest good = request_;
  const std::vector<std::function<void()>> spoilers{
      [&] { request_.Clear(); },
      [&] { request_.mutable_job()->mutable_series(0)->mutable_measurements(0)->set_value("1,5"); },
      [&] { request_.mutable_job()->mutable_series(0)->clear_measurements(); },
      [&] { request_.mutable_job()->mutable_parameters(0)->mutable_range()->clear_hi(); },
      [&] { request_.mutable_job()->mutable_parameters(0)->mutable_name()->set_text("=cmd|\nx"); },
      [&] { request_.mutable_job()->mutable_search()->set_gap(kNaN); },
      [&] { request_.mutable_options()->set_threads(-1); },
      [&] { request_.mutable_options()->set_backend(static_cast<v1::Backend>(99)); },
      [&] { request_.mutable_options()->set_method(static_cast<v1::Method>(99)); },
  };
  for (const auto& spoil : spoilers) {
    request_ = good;
    spoil();
    const grpc::Status status = solve([](const v1::SolveEvent&) {});
    EXPECT_EQ(status.error_code(), grpc::StatusCode::INVALID_ARGUMENT) << status.error_message();
    EXPECT_EQ(status.error_message().find('\n'), std::string::npos);
  }
}

}  // namespace
}  // namespace pavior::test
