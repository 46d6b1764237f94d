// A system laid out for one method: one block of plain bytes that means the same on the host and on a device.
#pragma once

#include <cstdint>

#include "kernels/platform.h"
#include "kernels/tape/op.h"
#include "kernels/tape/tape.h"

namespace pavior {

/// An array elsewhere in the plan. It is addressed from its own place, so a plan may move but a Table may not.
template <class T>
struct Table {
  std::int64_t offset = 0;
  int size = 0;

  Table() = default;
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;

  PAVIOR_INLINE const T* begin() const {
    return reinterpret_cast<const T*>(reinterpret_cast<const char*>(this) + offset);
  }
  PAVIOR_INLINE const T* end() const { return begin() + size; }
  PAVIOR_INLINE const T& operator[](int i) const { return begin()[i]; }
};

/// A real constant, as its two ends and as mid +- radius.
struct Constant {
  Bounds ends;
  double mid;
  double radius;
};

/// Which coefficients of a polynomial in time and the variables are stored: `orders` runs of `size`.
struct Shape {
  int offset;
  int orders;
  int degree;
  int size;
  int stride;  ///< from one order to the next: `size`, or 0 where each order is used once and then overwritten
  int first_support, supports;  ///< the monomials that can be other than zero, in `Program::support`
};

struct Term {
  int node;
  Shape shape;  ///< the node's, at hand
  Constant weight;
};

struct Node {
  Op op;
  bool measured;  ///< its norms by order and degree are needed
  bool on_states;
  int a, b, c;
  int first_term, terms;
  Constant constant;
  Shape shape;
  int companion, slope;  ///< offsets of the two further series of an elementary function
  int norms, companion_norms;
};

struct Program {
  Table<Node> nodes;
  Table<Term> terms;
  Table<int> support;
  Table<int> results;
  Table<Partial> partials;
  int states;
  int order;  ///< coefficients in time for each node; a state has one more
  int storage, norm_storage;
  bool follows_branches;  ///< its polynomial models describe the branches that they take, not the switches
};

constexpr int kMostDegree = 16;
constexpr int kMostOrder = 24;

/// A term of s^from less its Chebyshev polynomial, scaled to the same leading term.
struct Economy {
  int from, to;
  double weight;
};

/// The monomials of the polynomial method.
struct Basis {
  int variables, degree, size;
  Table<int> end_of_degree;  ///< how many monomials have at most this degree
  Table<int> degree_of;
  Table<int> first_product;  ///< monomial i times monomial j is products[first_product[i] + j]
  Table<int> products;
  Table<int> output_index;       ///< a monomial's place among those of the searched variables alone, or -1
  Table<Economy> economies;      ///< for the top degree; empty in the Taylor basis
  Table<double> chebyshev_size;  ///< of those Chebyshev polynomials, by monomial
};

enum class JacobianForm : std::uint8_t {
  kIntervals,  ///< interval arithmetic over the solutions' ranges
  kAffine,     ///< linear in the variables, where it is constant between stops
  kModels,     ///< polynomial models: dearer, and free of the dependency problem
};

/// What `taylor` does to narrow its box after a step. A set of these.
enum Pruning : std::uint8_t {
  kPiecewise = 1,
  kBoxPiecewise = 2,
  kBackwardFilter = 4,
  kImplicitFilter = 8,
  kInterpolationFilter = 16
};

/// Radau IIA collocation. The matrices are square and stored row by row; all but the last act on increments at the
/// nodes.
struct Radau {
  Table<double> nodes;             ///< in (0, 1]
  Table<double> minus_derivative;  ///< -D, where D gives the slopes at the nodes
  Table<double> eigenvalues;       ///< of D: the real and the imaginary part of one of each pair
  Table<double> to_modes, from_modes;
  Table<double> to_powers;     ///< gives the coefficients of tau, tau^2, ..., where tau runs over [-1, 1]
  Table<double> to_chebyshev;  ///< from those of 1, tau, ...; exact
};

enum class Smoothness : std::uint8_t { kSmooth, kContinuous, kJumps };

struct SieveTerm {
  int node;
  int unit;  ///< the weight if that is exactly 1 or -1, or else 0
  Bounds weight, inverse;
};

struct SieveNode {
  Op op;
  int a, b, c;  ///< for a quotient, c is the term of its denominator that is its numerator, or -1
  int first_term, terms;
  Bounds constant;
  bool reads_states;
};

/// The states, the nodes that depend on the inputs alone, then the others.
struct SieveProgram {
  Table<SieveNode> nodes;
  Table<SieveTerm> terms;
  Table<int> results;
  int states, first_varying;
};

/// See `SieveSystem`.
struct SievePlan {
  Table<SieveVariable> variables;
  Table<Square> squares;
  int observations;  ///< those from here on allow anything
  bool brief;        ///< see `Settings`
  SieveProgram initial, doses, rates, sums, weighed_sums, envelope, outputs;
};

/// Of the monomials of the observations' models.
struct ContractionPlan {
  Table<int> powers;  ///< by monomial and variable
  Table<int> is_even;
  int first_of_top_degree;
  int first_size;  ///< the outputs from here on are the sizes of groups that grow
};

enum class Method : std::uint8_t { kPolynomial, kBracket, kTaylor, kStiff, kSieve };

struct Plan {
  Method method;
  bool give_up;  ///< end a box once its bounds are too wide to decide anything
  bool ellipsoid;
  bool linear_bracket;   ///< `bracket` takes the steps of `LinearBracket`
  bool turned;           ///< see `box_size`
  bool contracts;        ///< see `result_size`
  bool jacobian_varies;  ///< while one row of the schedule holds
  bool constants_last;   ///< likewise, the nodes of the rates with a single order in time keep their values
  bool has_corners;      ///< see `System`
  JacobianForm jacobian_form;
  int pruning;
  int damping_input, clock_input;
  int states, searched, variables, input_slots;
  int outliers;
  int output_degree, output_size;  ///< of the polynomial that each observation yields
  int tail_size;                   ///< the numbers that follow a box's models
  int substeps, comparison_terms;
  double comparison_reach;  ///< the largest rate times substep at which the comparison series is still tight
  double rounding;          ///< bounds the relative error of the longest sum of products
  double step_cost;         ///< see `PackedPlan`
  double horizon, max_steps, stiff_steps;
  Bounds start;

  Table<Bounds> inputs, schedule;
  Table<int> scheduled;
  Table<Stop> stops;
  Table<Observation> observations;
  Table<Coupling> couplings;
  Table<Guard> guards;
  Table<Side> sides;
  Table<LaggedSwitch> lagged;
  Table<MatrixBlock> blocks;
  Table<Bounds> branches, branch_signs;
  Table<Yield> stoichiometry;    ///< for `stiff`, whose rhs and jacobian are those of the fluxes
  Table<Smoothness> smoothness;  ///< of each flux
  Radau radau;
  Basis basis;
  Program initial, rhs, jacobian, outputs, faces, matrices, constraints, lags;
  Program jacobian_models, constraint_models;  ///< laid out for polynomial models
  SievePlan sieve;
  ContractionPlan contraction;
};

}  // namespace pavior
