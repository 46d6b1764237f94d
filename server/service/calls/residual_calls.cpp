// The call that sets the model beside each measurement.
#include <fmt/core.h>

#include "server/analysis/enclosure.h"
#include "server/log/log.h"
#include "server/model/request/residuals.h"
#include "server/search/search.h"
#include "server/service/calls/solve_events.h"
#include "server/service/service.h"

namespace pavior {
namespace {

constexpr std::size_t kResidualBytes = 1U << 20;  ///< in one message

struct ModelValue {
  Source source;
  Bounds range;
};

/// An enclosure comes in whole rows, of one observation for each output.
System in_whole_rows(System system) {
  while (system.observations.size() % system.outputs.results.size() != 0) {
    system.observations.push_back(system.observations.back());
    ++system.stops.back().observations_end;
  }
  return system;
}

}  // namespace

grpc::Status Service::Residuals(Context* context, const v1::ResidualsRequest* request,
                                grpc::ServerWriter<v1::ResidualRows>* writer) {
  return compute(*context, "Residuals", [&](RunningJob& job) {
    const std::vector<Problem> problems = make_residuals(*request);
    const std::optional<Method> method = method_of(request->options());
    Engine engine(engine_options_of(request->options(), job.id()), job.interrupt());
    std::vector<ModelValue> values;
    std::string breakdown;
    const auto work = [&] {
      for (const Problem& problem : problems) {
        Enclosure result = enclose(in_whole_rows(problem.system), method, 1, engine);
        if (result.values.size() < problem.sources.size())
          breakdown = fmt::format("stopped at t = {:.6g}: {}", result.reached, describe(result.ending));
        result.values.resize(problem.sources.size(), {-kInfinity, kInfinity});
        for (std::size_t i = 0; i < problem.sources.size(); ++i)
          values.push_back({problem.sources[i], result.values[i]});
      }
    };
    job.run(work, facilities_.options.max_seconds);
    log(Level::kInfo, job.id(), "compared", {{"title", request->job().title()}, {"rows", std::ssize(values)}});

    std::ranges::sort(values, {}, [](const ModelValue& v) {
      return std::tuple(v.source.experiment, v.source.series, v.source.index);
    });
    v1::ResidualRows rows;
    std::size_t bytes = 0;
    for (const auto& [source, range] : values) {
      v1::ResidualRows::Row& row = *rows.add_rows();
      cite(request->job(), source, *row.mutable_citation());
      row.mutable_model()->set_lo(range.lo);
      row.mutable_model()->set_hi(range.hi);
      bytes += row.ByteSizeLong();
      if (bytes < kResidualBytes) continue;
      if (!writer->Write(rows)) return false;
      rows.Clear();
      bytes = 0;
    }
    rows.set_breakdown(breakdown);
    return writer->Write(rows);
  });
}

}  // namespace pavior
