#include "server/selftest/samples.h"

#include <google/protobuf/text_format.h>

#include <cmath>

#include "kernels/arithmetic/scalar.h"
#include "kernels/methods/integrate.h"
#include "pavior/v1/pavior.pb.h"
#include "server/model/request/problem.h"
#include "server/search/bound/integrator.h"
#include "server/search/bound/settings.h"
#include "server/search/bound/sieve_run.h"

namespace pavior {
namespace {

// The measurements are near the solutions, so that some boxes fit and others end as misfits.
constexpr const char* kSampleJobs[] = {
    R"(title: "an epidemic"
    equations { text: "S' = -a*S*I" }
    equations { text: "I' = a*S*I - b*I" }
    parameters { name { text: "a" } range { lo { text: "1.8" } hi { text: "2.2" } } }
    parameters { name { text: "b" } range { lo { text: "0.4" } hi { text: "0.6" } } }
    initial { name { text: "S" } expression { text: "0.9" } }
    initial { name { text: "I" } expression { text: "0.1" } }
    series { output { text: "I" } abs { text: "0.03" }
      measurements { time: "1" value: "0.28" } measurements { time: "2" value: "0.42" }
      measurements { time: "4" value: "0.27" } })",
    R"job(title: "a linear model"
    equations { text: "x' = a*(sin(9*t) - x) + y" }
    equations { text: "y' = b*(x - y)" }
    parameters { name { text: "a" } range { lo { text: "0.8" } hi { text: "1.2" } } }
    parameters { name { text: "b" } range { lo { text: "0.2" } hi { text: "0.4" } } }
    initial { name { text: "x" } expression { text: "0" } }
    initial { name { text: "y" } expression { text: "0" } }
    series { output { text: "x" } abs { text: "0.005" } measurements { time: "0.5" value: "0.1" } })job",
    R"job(title: "every function"
    equations { text: "x' = -a*sin(x) + tanh(y) - log(2 + y^2)/sqrt(3 + x)" }
    equations { text: "y' = exp(-x*t) - atan(y) + tan(x/9)*sinh(b/4)/cosh(y) + cos(log10(pi + x^1.3))" }
    parameters { name { text: "a" } range { lo { text: "0.8" } hi { text: "1.2" } } }
    parameters { name { text: "b" } range { lo { text: "0.2" } hi { text: "0.4" } } }
    initial { name { text: "x" } expression { text: "1" } }
    initial { name { text: "y" } range { lo { text: "0.1" } hi { text: "0.1001" } } }
    series { output { text: "x" } abs { text: "0.02" } measurements { time: "0.25" value: "0.79" } })job",
    R"job(title: "implicit and algebraic equations"
    equations { text: "(2 + y^2)*x' + 0.1*y' = z - 3*a*x" }
    equations { text: "0.2*x' + y' = -b*y" }
    equations { text: "0 = z + z^3/10 - x" }
    parameters { name { text: "a" } range { lo { text: "0.8" } hi { text: "1.2" } } }
    parameters { name { text: "b" } range { lo { text: "0.2" } hi { text: "0.4" } } }
    initial { name { text: "x" } expression { text: "1" } }
    initial { name { text: "y" } expression { text: "0.1" } }
    algebraic { name { text: "z" } range { lo { text: "0" } hi { text: "2" } } }
    series { output { text: "x" } abs { text: "0.03" } measurements { time: "0.25" value: "0.77" } })job",
    R"job(title: "switches"
    equations { text: "v' = piecewise(t < 0.3, a, -abs(v)) - b*sign(v) + min(v, 0.05)" }
    parameters { name { text: "a" } range { lo { text: "0.8" } hi { text: "1.2" } } }
    parameters { name { text: "b" } range { lo { text: "0.2" } hi { text: "0.4" } } }
    initial { name { text: "v" } expression { text: "-0.1" } }
    series { output { text: "v" } abs { text: "0.03" } measurements { time: "0.5" value: "0.09" } })job"};

constexpr double kSampleTolerance = 1e-4;
/// The sides of a box are 2^-3 to 2^-10 of the prior's.
constexpr int kFewestHalvings = 3, kSampleWidths = 8;

/// Read from the list of kernels, so that a new one is sampled without a word here.
template <int Number = 0>
constexpr int count_methods() {
  if constexpr (requires { typename KernelOf<Lane<ScalarIsa<1>>, Method{Number}>; }) {
    return count_methods<Number + 1>();
  } else {
    return Number;
  }
}

/// Sheared along the first side.
std::vector<double> sample_chart(std::span<const Bounds> box) {
  Axes axes = Axes::same(static_cast<int>(box.size()));
  axes.rows[1] = 0.5;
  axes.inverse[1] = -0.5;
  return turned(TurnedBox::of(box), axes).chart;
}

std::vector<double> sample_boxes(const System& system, int count, const Settings& settings = {}) {
  BoxList boxes;
  for (int i = 0; i < count; ++i) {
    const double share = std::ldexp(1, -kFewestHalvings - i % kSampleWidths);
    Box box;
    for (int v = 0; v < system.searched; ++v) {
      // Multiples of irrational numbers spread evenly.
      const double place = std::fmod(0.5 + i * std::sqrt(2.0 + v), 1) * (1 - share);
      const auto [lo, hi] = system.inputs[v];
      box.push_back({lo + place * (hi - lo), lo + (place + share) * (hi - lo)});
    }
    if (settings.brief) {
      boxes.add_for_sieve(box, kSampleTolerance, 1 + i % 3);
      continue;
    }
    boxes.add(box, kSampleTolerance, settings.turned ? sample_chart(box) : std::vector<double>(),
              settings.contracts ? centre_of(box) : Box());
  }
  return {boxes.numbers().begin(), boxes.numbers().end()};
}

}  // namespace

std::vector<Sample> make_samples(int count) {
  std::vector<Sample> samples;
  for (const char* text : kSampleJobs) {
    v1::Job job;
    if (!google::protobuf::TextFormat::ParseFromString(text, &job)) throw std::logic_error("a sample job is malformed");
    const System system = make_problem(job).system;
    for (int method = 0; method < count_methods(); ++method) {
      samples.push_back(
          {PackedPlan(system, first_settings(system, static_cast<Method>(method))), sample_boxes(system, count)});
    }
    samples.push_back({PackedPlan(system, kBriefSieve), sample_boxes(system, count, kBriefSieve)});
    Settings settings = first_settings(system, Method::kPolynomial);
    settings.turned = true;
    for (const bool contracts : {false, true}) {
      settings.contracts = contracts;
      samples.push_back({PackedPlan(system, settings), sample_boxes(system, count, settings)});
    }
  }
  return samples;
}

}  // namespace pavior
