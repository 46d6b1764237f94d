#include <fmt/chrono.h>
#include <google/protobuf/util/json_util.h>

#include "client/cli/connection.h"
#include "client/report/summary_text.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

void print(const v1::JobInfo& info, bool json) {
  if (json) {
    google::protobuf::util::JsonPrintOptions options;
    options.preserve_proto_field_names = true;
    options.always_print_primitive_fields = true;
    std::string text;
    if (!google::protobuf::util::MessageToJsonString(info, &text, options).ok())
      throw std::runtime_error("cannot write the job as JSON");
    return fmt::print("{}\n", text);
  }
  const bool finished = info.state() == v1::JobInfo::FINISHED;
  fmt::print(
      "{}  {:%F %R} UTC  {:10}  gap {:<9.3g}  {}{}\n", printable(info.job().job_id()), fmt::gmtime(info.submitted()),
      lower_case(finished ? v1::Summary::Status_Name(info.summary().status()) : v1::JobInfo::State_Name(info.state())),
      finished ? info.summary().gap() : info.progress().gap(), printable(info.title()),
      info.error().empty() ? "" : " (" + printable(info.error()) + ")");
  fmt::print(stderr, "{}", warnings_text(finished ? info.summary().warnings() : info.job().warnings()));
}

template <class Request, class Response>
Response call(grpc::Status (v1::Pavior::Stub::*method)(grpc::ClientContext*, const Request&, Response*),
              const CommonArguments& common, const std::string& id) {
  Request request;
  if constexpr (std::is_same_v<Request, v1::ListRequest>) {
    request.set_after(id);
  } else {
    request.set_job_id(id);
  }
  Call context(common);
  Response response;
  check_call((*connect(common).*method)(&context, request, &response), context, common);
  return response;
}

}  // namespace

int manage_command(const std::string& verb, const CommonArguments& common, const JobArguments& job, bool json) {
  using Stub = v1::Pavior::Stub;
  if (verb == "get") print(call(&Stub::Get, common, job.id), json);
  if (verb == "cancel") call(&Stub::Cancel, common, job.id);
  if (verb == "delete") call(&Stub::Delete, common, job.id);
  for (std::string after; verb == "list";) {
    const v1::ListResponse page = call(&Stub::List, common, after);
    if (page.jobs().empty()) break;
    for (const v1::JobInfo& info : page.jobs()) print(info, json);
    after = page.jobs().rbegin()->job().job_id();
  }
  return kDone;
}

}  // namespace pavior
