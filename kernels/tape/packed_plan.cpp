#include "kernels/tape/packed_plan.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "kernels/tape/layout.h"
#include "kernels/tape/monomials.h"
#include "kernels/tape/radau.h"
#include "kernels/tape/sieve_layout.h"

namespace pavior {
namespace {

constexpr int kLargestEllipsoid = 16;  // states: its cost grows with their cube
constexpr double kIntervalProduct = 12;

/// Collects a plan's header and tables, then lays them end to end.
class Packer {
 public:
  Plan plan{};
  int most_terms = 0;  ///< in a sum of any program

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
    for (const Node& node : layout.nodes) most_terms = std::max(most_terms, node.terms);
    program.states = layout.states;
    program.order = layout.order;
    program.storage = layout.storage;
    program.norm_storage = layout.norm_storage;
  }

  /// Returns the operations of its varying nodes.
  double put(SieveProgram& program, const Tape& tape) {
    const SieveLayout layout = lay_out_for_sieve(tape);
    put(program.nodes, layout.nodes);
    put(program.terms, layout.terms);
    put(program.results, layout.results);
    program.states = layout.states;
    program.first_varying = layout.first_varying;
    return layout.operations;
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

/// s^m less its Chebyshev polynomial has a lower degree. The weights are dyadic and small, so they are exact.
void put_economies(Packer& packer, int variables, int degree) {
  std::vector<std::vector<double>> monic{{1}, {0, 1}, {-0.5, 0, 1}};
  for (int n = 3; n <= degree; ++n) {
    monic.push_back(monic[n - 1]);
    monic[n].insert(monic[n].begin(), 0);
    for (int k = 0; k <= n - 2; ++k) monic[n][k] -= monic[n - 2][k] / 4;
  }
  const int kept = monomial_count(variables, degree - 1), size = monomial_count(variables, degree);
  std::vector<Economy> economies;
  std::vector<double> sizes(size, 1);
  std::vector<int> top(variables), lower(variables);
  for (int from = kept; from < size; ++from) {
    monomial_powers(from, variables, top.data());
    for (const int power : top) sizes[from] = std::ldexp(sizes[from], std::min(1 - power, 0));
    for (int to = 0; to < kept; ++to) {
      monomial_powers(to, variables, lower.data());
      double weight = -1;
      for (int v = 0; v < variables; ++v) weight *= lower[v] <= top[v] ? monic[top[v]][lower[v]] : 0;
      if (weight != 0) economies.push_back({from, to, weight});
    }
  }
  packer.put(packer.plan.basis.economies, economies);
  packer.put(packer.plan.basis.chebyshev_size, sizes);
}

/// Returns the operations that bounding the error takes in a step.
double pack_error_flow(Packer& packer, const System& system, const Settings& settings, int degree) {
  Plan& plan = packer.plan;
  const int n = plan.states;
  const bool smooth = system.sides.empty();
  const Wanted partials{.results = !smooth, .columns = n};
  const Layout jacobian = lay_out(smooth ? system.rhs : system.branched, partials, {});
  packer.put(plan.jacobian, jacobian);
  plan.jacobian_varies = jacobian.reads_states || jacobian.reads_time || system.has_step_inputs();
  plan.ellipsoid = settings.ellipsoid && !system.cooperative && n <= kLargestEllipsoid;
  plan.substeps = !plan.jacobian_varies && !plan.ellipsoid ? 1 : settings.modelled_jacobian ? 16 : 4;
  plan.comparison_terms = 4 + (settings.order + plan.substeps - 1) / plan.substeps;
  plan.comparison_reach = comparison_reach(plan.comparison_terms);
  // An error that holds uncertain values is large from the start, and must not grow by that excess in every step.
  if (settings.variables < system.searched + system.uncertain) plan.comparison_terms += 4;

  const auto entries = static_cast<double>(jacobian.partials.size());
  const double turning = plan.ellipsoid ? 4 * n * entries + 2.0 * n * n * n : 0;
  const double cost = plan.substeps * (4 * jacobian.operations + plan.comparison_terms * (entries + n) + turning);
  if (plan.substeps == 1 && degree > 0) plan.jacobian_form = JacobianForm::kAffine;
  if (plan.jacobian_varies && settings.modelled_jacobian && smooth) plan.jacobian_form = JacobianForm::kModels;
  if (plan.jacobian_form == JacobianForm::kIntervals) return cost;
  const Layout models = lay_out(
      system.rhs, partials, {plan.jacobian_varies ? settings.order : 1, settings.variables, degree, true, plan.turned});
  packer.put(plan.jacobian_models, models);
  return plan.jacobian_varies ? 2 * cost + models.operations : cost;
}

/// Packs what `Readout` needs. Returns the largest number of products that fall on one monomial.
int pack_readout(Packer& packer, const System& system, int variables, int degree) {
  Plan& plan = packer.plan;
  const Expansion still{1, variables, degree, true, plan.turned};
  packer.put(plan.initial, lay_out(system.initial, {}, still));
  packer.put(plan.outputs, lay_out(system.outputs, {}, still));
  packer.put(plan.constraint_models, lay_out(system.constraints, {.nodes = system.constraints.results}, still));
  plan.has_corners = system.has_corners();
  plan.output_degree = plan.searched > 0 ? degree : 0;
  return put_basis(packer, variables, degree, std::min(plan.searched, plan.variables));
}

// A sum of N rounded terms errs by at most ((1 + u)^N - 1) <= 1.01 N u times the sum of their sizes.
void set_rounding(Packer& packer, int products, int other_terms) {
  packer.plan.rounding = 1.01 * kUlp * (std::max({products, packer.most_terms, packer.plan.states, other_terms}) + 16);
}

double pack_polynomial(Packer& packer, const System& system, const Settings& settings) {
  Plan& plan = packer.plan;
  const int degree = settings.variables > 0 ? settings.degree : 0;
  const Layout rhs = lay_out(system.rhs, {}, {settings.order, settings.variables, degree, false, plan.turned});
  packer.put(plan.rhs, rhs);
  plan.rhs.follows_branches = true;
  plan.constants_last = settings.order > 1 && !system.has_step_inputs() && system.clock_input < 0;
  std::vector<Side> sides = system.sides;
  for (Side& side : sides) side.node = rhs.node_of[side.node];
  packer.put(plan.sides, sides);
  const int products = pack_readout(packer, system, settings.variables, degree);
  if (settings.chebyshev && degree > 1) put_economies(packer, settings.variables, degree);
  const double error_cost = pack_error_flow(packer, system, settings, degree);
  set_rounding(packer, (settings.order + 1) * products, settings.chebyshev ? plan.basis.size : 0);
  return rhs.operations + 40.0 * static_cast<double>(rhs.nodes.size()) + error_cost;
}

void put_radau(Packer& packer, int stages) {
  const RadauTables tables = radau_tables(stages);
  Radau& radau = packer.plan.radau;
  packer.put(radau.nodes, tables.nodes);
  packer.put(radau.minus_derivative, tables.minus_derivative);
  packer.put(radau.eigenvalues, tables.eigenvalues);
  packer.put(radau.to_modes, tables.to_modes);
  packer.put(radau.from_modes, tables.from_modes);
  packer.put(radau.to_powers, tables.to_powers);
  packer.put(radau.to_chebyshev, tables.to_chebyshev);
}

double pack_stiff(Packer& packer, const System& system, const Settings& settings) {
  constexpr double kIterations = 4, kSquarings = 12;  // typical of a step
  Plan& plan = packer.plan;
  const int degree = settings.variables > 0 ? settings.degree : 0;
  const int stages = std::clamp(settings.order / 2 * 2, 2, kMostStages), fluxes = std::ssize(system.fluxes.results);
  const Layout rhs = lay_out(system.fluxes, {.nodes = system.fluxes.results},
                             {stages + 1, settings.variables, degree, true, plan.turned});
  const Layout jacobian = lay_out(system.fluxes, {.columns = plan.states}, {});
  packer.put(plan.rhs, rhs);
  packer.put(plan.jacobian, jacobian);
  packer.put(plan.stoichiometry, system.stoichiometry);
  packer.put(plan.smoothness, smoothness_of_results(system.fluxes));
  put_radau(packer, stages);
  set_rounding(packer, (stages + 2) * pack_readout(packer, system, settings.variables, degree), fluxes + stages);

  const double n = plan.states, stage = lay_out(system.fluxes, {}, {1, settings.variables, degree}).operations;
  const double newton = stages * (stage + (3 * stages + 2 * n) * n * plan.basis.size);
  return rhs.operations + kIterations * newton + 3 * kIntervalProduct * jacobian.operations +
         (16 * stages + 2 * kSquarings) * n * n * n + kIntervalProduct * (4 * n + fluxes) * n * n;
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
  plan.output_degree = plan.searched > 0 && plan.variables > 0 ? settings.degree : 0;
  plan.pruning = settings.pruning;
  if (rhs.switches) packer.put(plan.faces, lay_out(system.faces, {}, {}));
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
  const bool switches = system.has_corners();
  const Layout jacobian = lay_out(system.rhs, {.results = switches, .columns = plan.states}, {});
  packer.put(plan.jacobian, jacobian);
  const auto has_fixed_sign = [](const Coupling& coupling) { return coupling.sign < 0; };
  plan.linear_bracket = settings.order > 1 && !rhs.convolves_states && !jacobian.reads_states && !switches &&
                        !system.has_step_inputs() && system.branches.empty() && !system.schedule_is_wide &&
                        std::ranges::all_of(system.bracketing.couplings, has_fixed_sign);
  const Layout faces = lay_out(system.faces, {}, {});
  if (switches || settings.order == 1 || !system.branches.empty()) packer.put(plan.faces, faces);
  packer.put(plan.outputs, lay_out(system.outputs, {}, {}));
  packer.put(plan.couplings, system.bracketing.couplings);
  packer.put(plan.guards, guards);
  plan.input_slots = system.bracketing.inputs;
  plan.variables = 0;
  return kIntervalProduct *
         (settings.order == 1 ? 10 * faces.operations : (plan.linear_bracket ? 0.75 : 1.5) * rhs.operations);
}

System in_rescaled_time(System system) {
  System& rates = system.rescaled.front();
  system.rhs = std::move(rates.rhs);
  system.fluxes = std::move(rates.fluxes);
  system.stoichiometry = std::move(rates.stoichiometry);
  system.branched = std::move(rates.branched);
  system.sides = std::move(rates.sides);
  system.lags = std::move(rates.lags);
  system.lagged = std::move(rates.lagged);
  system.clock_input = rates.clock_input;
  system.rescaled.clear();
  return system;
}

double pack_sieve(Packer& packer, const System& system, const Settings& settings) {
  constexpr double kOperationsOfVariable = 600, kOperationsOfForm = 150;
  SievePlan& plan = packer.plan.sieve;
  const SieveSystem& sieve = *system.sieve;
  packer.put(plan.variables, sieve.variables);
  packer.put(plan.squares, system.squares);
  for (int i = 0; i < std::ssize(system.observations) && !sieve.outputs.results.empty(); ++i) {
    const Bounds allowed = system.observations[i].outer;
    if (allowed.lo > -kInfinity || allowed.hi < kInfinity) plan.observations = i + 1;
  }
  packer.put(plan.initial, sieve.initial);
  packer.put(plan.doses, sieve.doses);
  packer.put(plan.envelope, sieve.envelope);
  packer.put(plan.outputs, sieve.outputs);
  packer.plan.states = sieve.outputs.states;
  packer.plan.tail_size = 2 * system.searched + 1;
  plan.brief = settings.brief;
  return 3 * packer.put(plan.rates, sieve.rates) +
         3 * (packer.put(plan.sums, sieve.sums) + packer.put(plan.weighed_sums, sieve.weighed_sums)) +
         kOperationsOfVariable * static_cast<double>(sieve.variables.size()) +
         kOperationsOfForm * static_cast<double>(sieve.rates.results.size()) / 4;
}

void pack_contraction(Packer& packer, const System& system) {
  Plan& plan = packer.plan;
  const int d = plan.searched;
  std::vector<int> powers(static_cast<std::size_t>(plan.output_size) * d), is_even;
  for (int* own = powers.data(); std::ssize(is_even) < plan.output_size; own += d) {
    monomial_powers(static_cast<int>(is_even.size()), d, own);
    is_even.push_back(all_even(own, d) ? 1 : 0);
  }
  plan.contracts = true;
  packer.put(plan.contraction.powers, powers);
  packer.put(plan.contraction.is_even, is_even);
  plan.contraction.first_of_top_degree = monomial_count(d, plan.output_degree - 1);
  plan.contraction.first_size =
      static_cast<int>(system.gives_logarithm.empty() ? system.outputs.results.size() : system.gives_logarithm.size());
}

}  // namespace

PackedPlan::PackedPlan(const System& system, const Settings& settings) {
  if (!system.rescaled.empty() && (settings.method == Method::kPolynomial || settings.method == Method::kStiff)) {
    *this = PackedPlan(in_rescaled_time(system), settings);
    return;
  }
  Packer packer;
  Plan& plan = packer.plan;
  plan.method = settings.method;
  plan.give_up = settings.give_up;
  plan.turned = settings.turned;
  plan.states = system.rhs.states;
  plan.searched = plan.tail_size = system.searched;
  plan.variables = settings.variables;
  plan.input_slots = static_cast<int>(system.inputs.size());
  plan.outliers = system.outliers;
  plan.start = system.start;
  for (const Stop& stop : system.stops) plan.horizon += stop.since_previous.hi;
  plan.damping_input = system.damping_input;
  plan.max_steps = settings.max_steps + 4 * static_cast<double>(system.stops.size());
  plan.stiff_steps = settings.method == Method::kPolynomial ? settings.stiff_steps : kInfinity;
  packer.put(plan.inputs, system.inputs);
  packer.put(plan.schedule, system.schedule);
  packer.put(plan.scheduled, system.scheduled);
  packer.put(plan.stops, system.stops);
  packer.put(plan.observations, system.observations);
  plan.clock_input = system.clock_input;
  packer.put(plan.lagged, system.lagged);
  packer.put(plan.lags, lay_out(system.lags, {}, {}));
  packer.put(plan.blocks, system.blocks);
  packer.put(plan.branches, system.branches);
  packer.put(plan.branch_signs, system.branch_signs);
  packer.put(plan.matrices, lay_out(system.matrices, {}, {}));
  const int columns = system.constraints.states + (settings.method == Method::kTaylor ? settings.variables : 0);
  packer.put(plan.constraints, lay_out(system.constraints, {.columns = columns}, {}));
  switch (settings.method) {
    case Method::kPolynomial: plan.step_cost = pack_polynomial(packer, system, settings); break;
    case Method::kStiff: plan.step_cost = pack_stiff(packer, system, settings); break;
    case Method::kTaylor: plan.step_cost = pack_taylor(packer, system, settings); break;
    case Method::kSieve: plan.step_cost = pack_sieve(packer, system, settings); break;
    case Method::kBracket: plan.step_cost = pack_bracket(packer, system, settings); break;
  }
  plan.output_size = monomial_count(plan.searched, plan.output_degree);
  if (settings.contracts) pack_contraction(packer, system);
  bytes_ = packer.finish();
}

}  // namespace pavior
