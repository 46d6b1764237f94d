// The integration kernels of every back end.
#pragma once

#include <type_traits>

#include "kernels/methods/bracket.h"
#include "kernels/methods/march.h"
#include "kernels/methods/polynomial/polynomial.h"
#include "kernels/methods/sieve/kernel.h"
#include "kernels/methods/stiff/kernel.h"
#include "kernels/methods/taylor.h"

namespace pavior {

template <Method M>
using MethodConstant = std::integral_constant<Method, M>;

template <Lanes L, class Integrator>
struct MarchKernel {
  static std::size_t workspace_bytes(const Plan& plan) { return bytes_of<L, March<L, Integrator>>(plan); }
  static PAVIOR_KERNEL void run(const Batch& batch, Group& group, void* workspace, int place) {
    drive<L, March<L, Integrator>>(batch, group, workspace, place);
  }
};

// The kernel of each method, and the only list of them. Each has its own stack and registers, and ends soon after the
// batch's interrupt.
template <Lanes L>
MarchKernel<L, Polynomial<L>> kernel_of(MethodConstant<Method::kPolynomial>);
template <Lanes L>
MarchKernel<L, Bracket<L>> kernel_of(MethodConstant<Method::kBracket>);
template <Lanes L>
MarchKernel<L, Taylor<L>> kernel_of(MethodConstant<Method::kTaylor>);
template <Lanes L>
StiffKernel<L> kernel_of(MethodConstant<Method::kStiff>);
template <Lanes L>
SieveKernel<L> kernel_of(MethodConstant<Method::kSieve>);

template <Lanes L, Method M>
using KernelOf = decltype(kernel_of<L>(MethodConstant<M>()));

/// Calls `visit` with the `MethodConstant` of a method. The methods are numbered from 0, without gaps.
template <Lanes L, int Number = 0, class Visit>
void visit_method(Method method, const Visit& visit) {
  if constexpr (requires { typename KernelOf<L, Method{Number}>; }) {
    if (method == Method{Number}) return visit(MethodConstant<Method{Number}>());
    visit_method<L, Number + 1>(method, visit);
  } else {
    __builtin_trap();  // a method without a kernel
  }
}

/// The bytes of work space for L::kStride groups.
template <Lanes L>
std::size_t workspace_bytes(const Plan& plan) {
  std::size_t bytes = 0;
  visit_method<L>(plan.method, [&]<Method M>(MethodConstant<M>) { bytes = KernelOf<L, M>::workspace_bytes(plan); });
  return bytes;
}

/// Runs the kernel of the plan's method, on the host.
template <Lanes L>
void integrate_group(const Batch& batch, Group& group, void* workspace, int place) {
  visit_method<L>(batch.plan->method,
                  [&]<Method M>(MethodConstant<M>) { KernelOf<L, M>::run(batch, group, workspace, place); });
}

}  // namespace pavior
