#include "kernels/tape/packed_plan.h"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "kernels/tape/layout.h"
#include "kernels/tape/monomials.h"

namespace pavior {
namespace {

constexpr int kLargestEllipsoid = 16;  // states: its cost grows with their cube
constexpr double kIntervalProduct = 12;

/// Collects a plan's header and tables, then lays them end to end.
class Packer {
 public:
  Plan plan{};

  template <class T>
  void put(Table<T>& table, const std::vector<T>& values) {
    const std::ptrdiff_t place = reinterpret_cast<char*>(&table) - reinterpret_cast<char*>(&plan);
    table.offset = static_cast<std::int64_t>(sizeof(Plan) + tables_.size()) - place;
    table.size = static_cast<int>(values.size());
    const auto bytes = std::as_bytes(std::span(values));
    tables_.insert(tables_.end(), bytes.begin(), bytes.end());
    tables_.resize((tables_.size() + 7) / 8 * 8);
  }

  void put(Program& program, const Layout& layout) {
    put(program.nodes, layout.nodes);
    put(program.terms, layout.terms);
    put(program.support, layout.support);
    put(program.results, layout.results);
    put(program.partials, layout.partials);
    program.states = layout.states;
    program.order = layout.order;
    program.storage = layout.storage;
    program.norm_storage = layout.norm_storage;
  }

  std::vector<std::byte> finish() const {
    std::vector<std::byte> bytes(sizeof(Plan) + tables_.size());
    std::memcpy(bytes.data(), &plan, sizeof(Plan));
    std::ranges::copy(tables_, bytes.begin() + sizeof(Plan));
    return bytes;
  }

 private:
  std::vector<std::byte> tables_;
};

/// Returns the largest number of products that fall on one monomial.
int put_basis(Packer& packer, int variables, int degree, int searched) {
  Basis& basis = packer.plan.basis;
  basis.variables = variables;
  basis.degree = degree;
  basis.size = monomial_count(variables, degree);
  std::vector<std::vector<int>> powers(basis.size, std::vector<int>(variables));
  std::vector<int> ends, degrees, firsts, products, output_index, hits(basis.size), sum(variables);
  for (int q = 0; q <= degree; ++q) ends.push_back(monomial_count(variables, q));
  for (int m = 0; m < basis.size; ++m) {
    monomial_powers(m, variables, powers[m].data());
    degrees.push_back(std::reduce(powers[m].begin(), powers[m].end()));
    const bool searched_only = std::reduce(powers[m].begin(), powers[m].begin() + searched) == degrees[m];
    output_index.push_back(searched_only ? monomial_index(powers[m].data(), searched) : -1);
  }
  for (int i = 0; i < basis.size; ++i) {
    firsts.push_back(static_cast<int>(products.size()));
    for (int j = 0; j < ends[degree - degrees[i]]; ++j) {
      std::ranges::transform(powers[i], powers[j], sum.begin(), std::plus{});
      products.push_back(monomial_index(sum.data(), variables));
      ++hits[products.back()];
    }
  }
  packer.put(basis.end_of_degree, ends);
  packer.put(basis.degree_of, degrees);
  packer.put(basis.first_product, firsts);
  packer.put(basis.products, products);
  packer.put(basis.output_index, output_index);
  return std::ranges::max(hits);
}

/// The x at which x^terms / terms!, the excess of the comparison series, is about 1/500.
double comparison_reach(int terms) {
  for (double x = 0.25;; x *= 1.03125) {
    double excess = 1;
    for (int k = 1; k <= terms; ++k) excess *= x / k;
    if (excess > 0.002) return x;
  }
}

double pack_polynomial(Packer& packer, const System& system, const Settings& settings) {
  Plan& plan = packer.plan;
  const int n = plan.states, degree = settings.variables > 0 ? settings.degree : 0;
  const Expansion still{1, settings.variables, degree};
  const Layout rhs = lay_out(system.rhs, {}, {settings.order, settings.variables, degree, false});
  const Layout jacobian = lay_out(system.rhs, {.results = false, .columns = n}, {});
  const Layout initial = lay_out(system.initial, {}, still), outputs = lay_out(system.outputs, {}, still);
  const Layout affine = lay_out(system.rhs, {.results = false, .columns = n}, still);
  packer.put(plan.initial, initial);
  packer.put(plan.rhs, rhs);
  packer.put(plan.jacobian, jacobian);
  packer.put(plan.outputs, outputs);

  int longest =
      (settings.order + 1) * put_basis(packer, settings.variables, degree, std::min(plan.searched, plan.variables));
  for (const Layout* layout : {&initial, &rhs, &outputs, &affine}) {
    for (const Node& node : layout->nodes) longest = std::max(longest, node.terms);
  }
  // A sum of N rounded terms errs by at most ((1 + u)^N - 1) <= 1.01 N u times the sum of their sizes.
  plan.rounding = 1.01 * kUlp * (std::max(longest, n) + 16);

  plan.output_degree = plan.searched > 0 ? degree : 0;
  plan.jacobian_varies = jacobian.reads_states || jacobian.reads_time;
  plan.ellipsoid = !system.cooperative && n <= kLargestEllipsoid;
  if (!plan.jacobian_varies && !plan.ellipsoid && degree > 0) packer.put(plan.affine_jacobian, affine);
  plan.substeps = plan.jacobian_varies || plan.ellipsoid ? 4 : 1;
  plan.comparison_terms = 4 + (settings.order + plan.substeps - 1) / plan.substeps;
  plan.comparison_reach = comparison_reach(plan.comparison_terms);
  const auto entries = static_cast<double>(jacobian.partials.size());
  const double turning = plan.ellipsoid ? 4 * n * entries + 2.0 * n * n * n : 0;
  return rhs.operations + 40.0 * static_cast<double>(rhs.nodes.size()) +
         plan.substeps * (4 * jacobian.operations + plan.comparison_terms * (entries + n) + turning);
}

double pack_taylor(Packer& packer, const System& system, const Settings& settings) {
  Plan& plan = packer.plan;
  const double n = plan.states;
  const int columns = plan.states + plan.variables;
  const Layout rhs = lay_out(system.rhs, {}, {settings.order});
  const Layout jacobian = lay_out(system.rhs, {.columns = columns}, {settings.order});
  packer.put(plan.initial, lay_out(system.initial, {.columns = plan.variables}, {}));
  packer.put(plan.rhs, rhs);
  packer.put(plan.jacobian, jacobian);
  packer.put(plan.outputs, lay_out(system.outputs, {.columns = columns}, {}));
  plan.output_degree = plan.searched > 0 && plan.variables > 0 ? 1 : 0;
  double variational = 0;
  for (const Partial& p : jacobian.partials)
    variational += settings.order * (jacobian.nodes[p.node].shape.orders + 1) / 2.0;
  return kIntervalProduct * (rhs.operations + jacobian.operations / 2 + (variational + 2 * n * n) * columns);
}

double pack_bracket(Packer& packer, const System& system, const Settings& settings) {
  Plan& plan = packer.plan;
  std::vector<Guard> guards = system.bracketing.guards;
  Wanted wanted;
  for (const Guard& guard : guards) wanted.nodes.push_back(guard.node);
  const Layout rhs = lay_out(system.bracketing.tape, wanted, {settings.order});
  for (Guard& guard : guards) guard.node = rhs.node_of[guard.node];
  packer.put(plan.initial, lay_out(system.initial, {}, {}));
  packer.put(plan.rhs, rhs);
  packer.put(plan.jacobian, lay_out(system.rhs, {.results = false, .columns = plan.states}, {}));
  packer.put(plan.outputs, lay_out(system.outputs, {}, {}));
  packer.put(plan.couplings, system.bracketing.couplings);
  packer.put(plan.guards, guards);
  plan.input_slots = system.bracketing.inputs;
  plan.variables = 0;
  return 1.5 * kIntervalProduct * rhs.operations;
}

}  // namespace

PackedPlan::PackedPlan(const System& system, const Settings& settings) {
  Packer packer;
  Plan& plan = packer.plan;
  plan.method = settings.method;
  plan.give_up = settings.give_up;
  plan.states = system.rhs.states;
  plan.searched = system.searched;
  plan.variables = settings.variables;
  plan.input_slots = static_cast<int>(system.inputs.size());
  plan.outliers = system.outliers;
  plan.start = system.start;
  for (const Stop& stop : system.stops) plan.horizon += stop.since_previous.hi;
  plan.max_steps = 1e5 + 4 * static_cast<double>(system.stops.size());
  packer.put(plan.inputs, system.inputs);
  packer.put(plan.stops, system.stops);
  packer.put(plan.observations, system.observations);
  switch (settings.method) {
    case Method::kPolynomial: step_cost_ = pack_polynomial(packer, system, settings); break;
    case Method::kTaylor: step_cost_ = pack_taylor(packer, system, settings); break;
    case Method::kBracket: step_cost_ = pack_bracket(packer, system, settings); break;
  }
  plan.output_size = monomial_count(plan.searched, plan.output_degree);
  bytes_ = packer.finish();
}

}  // namespace pavior
