// Google Benchmark cases for the kernels. The arguments after its own flags are pairs of a job file and a horizon.
#include <benchmark/benchmark.h>

#include "bench/arithmetic.h"
#include "client/job/job_file.h"
#include "kernels/cpu/entry_points.h"
#include "kernels/decide/verdicts.h"
#include "server/engine/engine.h"
#include "server/model/request/tabulation.h"
#include "server/paving/box.h"
#include "server/search/bound/settings.h"

namespace pavior::bench {
namespace {

void add_rate(const std::string& name, const std::function<double()>& loop) {
  benchmark::RegisterBenchmark(name.c_str(), [loop](benchmark::State& state) {
    double done = 0;
    while (state.KeepRunning()) done += loop();
    state.counters["fma"] = {done, benchmark::Counter::kIsRate};
  });
}

template <class Isa>
void add_arithmetic() {
  add_rate("arithmetic/peak", Arithmetic<Isa>::peak);
  add_rate("arithmetic/2 variables, degree 4", [] { return Arithmetic<Isa>::product(2, 4); });
  add_rate("arithmetic/3 variables, degree 4", [] { return Arithmetic<Isa>::product(3, 4); });
}

/// Integrates the whole prior in every lane, and reports the time reached and the first state's width at the horizon.
void add_integration(const std::string& name, const System& system, Settings settings) {
  settings.give_up = false;
  settings.max_steps = 5000;
  benchmark::RegisterBenchmark(name.c_str(), [system, settings](benchmark::State& state) {
    const Interrupt never;
    Engine engine({"auto", 1}, never);
    const PackedPlan plan(system, settings);
    std::vector<double> boxes;
    for (int lane = 0; lane < engine.cpu().lanes(); ++lane) {
      for (int v = 0; v < system.searched; ++v) boxes.insert(boxes.end(), {system.inputs[v].lo, system.inputs[v].hi});
      boxes.push_back(1e-8);
    }
    Integrations result;
    while (state.KeepRunning()) result = engine.integrate(plan, boxes);
    const Report& report = result.reports[0];
    state.counters["reached"] = report.reached;
    state.counters["steps"] = report.steps;
    state.counters["bytes"] = static_cast<double>(Cpu::named("scalar").workspace_bytes(*plan));
    if (report.ending != Ending::kComplete) return;
    const auto last = result.models(0).last(result.model_size * system.outputs.results.size());
    state.counters["width"] =
        width(sharp_range(last.first(result.model_size), {system.searched, plan->output_degree}).outer);
  });
}

void add_job(const std::filesystem::path& path, const std::string& until) {
  v1::EncloseRequest request;
  *request.mutable_job() = read_job(path, false).job;
  request.mutable_times()->mutable_until()->set_text(until);
  const System system = make_enclosure(request).system;
  const std::string job = path.stem().string() + "/";
  for (const bool chebyshev : {false, true}) {
    for (const bool ellipsoid : {false, true}) {
      Settings settings = first_settings(system, Method::kPolynomial);
      settings.chebyshev = chebyshev;
      settings.ellipsoid = ellipsoid;
      add_integration(
          job + "polynomial, " + (chebyshev ? "Chebyshev, " : "Taylor, ") + (ellipsoid ? "ellipsoid" : "interval"),
          system, settings);
    }
  }
  add_integration(job + "bracket", system, first_settings(system, Method::kBracket));
  const std::pair<const char*, int> prunings[] = {{"no pruning", 0},
                                                  {"piecewise", kPiecewise},
                                                  {"box-piecewise", kBoxPiecewise},
                                                  {"backward filter", kBackwardFilter},
                                                  {"implicit filter", kImplicitFilter},
                                                  {"interpolation filter", kInterpolationFilter}};
  for (const auto& [name, pruning] : prunings) {
    Settings settings = first_settings(system, Method::kTaylor);
    settings.degree = 0;
    settings.pruning = pruning;
    add_integration(job + "taylor, " + name, system, settings);
  }
}

}  // namespace
}  // namespace pavior::bench

int main(int argc, char** argv) {
  using namespace pavior;
  benchmark::Initialize(&argc, argv);
  switch (Cpu::named("auto").lanes()) {
    case 8:
      if constexpr (PAVIOR_AVX512) bench::add_arithmetic<Avx512Isa>();
      break;
    case 4: bench::add_arithmetic<Avx2Isa>(); break;
    default: bench::add_arithmetic<ScalarIsa<1>>();
  }
  for (int i = 1; i + 1 < argc; i += 2) bench::add_job(argv[i], argv[i + 1]);
  benchmark::RunSpecifiedBenchmarks();
}
