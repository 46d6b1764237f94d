// libFuzzer's entry point for everything that reads bytes from outside. PAVIOR_FUZZ names the target. Each may refuse
// its input, but not crash, hang or run away with memory.
#include <cstdlib>
#include <map>

#include "client/tables/clock.h"
#include "client/tables/layout/header.h"
#include "client/tables/table.h"
#include "client/tables/text_file.h"
#include "client/tables/workbook.h"
#include "common/tree_reader.h"
#include "pavior/v1/pavior.pb.h"
#include "server/model/request/problem.h"
#include "server/model/request/tabulation.h"

namespace pavior {
namespace {

void add_range(google::protobuf::RepeatedPtrField<v1::Quantity>& to, const char* name) {
  v1::Quantity& quantity = *to.Add();
  quantity.mutable_name()->set_text(name);
  quantity.mutable_range()->mutable_lo()->set_text("0.5");
  quantity.mutable_range()->mutable_hi()->set_text("2");
}

void equations(const std::string& bytes) {
  v1::EncloseRequest request;
  v1::Job& job = *request.mutable_job();
  job.add_equations()->set_text(bytes);
  add_range(*job.mutable_parameters(), "k");
  add_range(*job.mutable_initial(), "x");
  if (bytes.find("y'") != std::string::npos) add_range(*job.mutable_initial(), "y");
  if (bytes.find('z') != std::string::npos) add_range(*job.mutable_algebraic(), "z");
  request.mutable_times()->mutable_until()->set_text("1");
  make_enclosure(request);
}

void tables(const std::string& bytes) {
  const char mark = "\0.,"[bytes.size() % 3];
  const std::string text = decode_text(is_workbook(bytes) ? read_workbook(bytes, {}, mark)[0].text : bytes, {});
  guess_header(text, {});
  TableFindings findings;
  std::vector<TimeCell> times;
  for (const TableRow& row :
       read_table(text, "data.csv", {{"t", {}}, {"N", {}, Content::kMeasured}}, {mark}, findings).rows)
    times.push_back({row.values[0], {}});
  Clock({"h", mark == ',' ? "dmy" : "", "", {}, true}).convert(times, true);
}

void paving(const std::string& bytes) {
  const std::span data(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
  try {
    tree::Reader(data, {{0, 1}, {-1, 1}, {2, 3}}).boxes([](const tree::Box& box, bool /*inner*/) {
      if (!(0 <= box[0].lo && box[0].lo <= box[0].hi && box[0].hi <= 1)) std::abort();
    });
  } catch (const std::runtime_error& damage) {
    throw InputError({}, damage.what());
  }
}

void requests(const std::string& bytes) {
  const google::protobuf::LogSilencer silence;
  if (v1::SimulateRequest request; request.ParseFromString(bytes)) {
    if (request.has_times()) make_simulation(request);
    v1::PredictRequest prediction;
    *prediction.mutable_job() = request.job();
    prediction.set_experiment(request.experiment());
    make_forecast(prediction);
  }
}

}  // namespace
}  // namespace pavior

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace pavior;
  static const std::map<std::string, void (*)(const std::string&)> kTargets{
      {"equations", equations}, {"tables", tables}, {"paving", paving}, {"requests", requests}};
  static const auto kTarget = kTargets.at(std::getenv("PAVIOR_FUZZ"));
  try {
    kTarget({data, size});
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
